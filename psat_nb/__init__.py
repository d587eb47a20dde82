"""Valid variant-level inference after a gene-level test."""

__version__ = "0.1.0"
