"""Write a synthetic exome study: `python benchmarks/scan_data.py FOLDER PEOPLE GENES`.

Each gene has 30 variants, with frequencies log-uniform from 1e-5 to 0.01. There are ten covariates,
a quantitative trait, and a binary one with about 10% cases. The first two genes affect both, so
that a scan's time includes their follow-up and figures.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

PER_GENE, COVARIATES, CAUSAL_GENES = 30, 10, 2


def write_genotypes(path, people, genes, rng):
    """Write the .bed a variant at a time, and return each person's genetic value."""
    genetic = np.zeros(people)
    with path.open("wb") as file:
        file.write(b"\x6c\x1b\x01")
        for variant in range(genes * PER_GENE):
            frequency = np.exp(rng.uniform(np.log(1e-5), np.log(0.01)))
            copies = rng.choice(2 * people, rng.binomial(2 * people, frequency), replace=False)
            carriers, counts = np.unique(copies // 2, return_counts=True)
            row = np.full(-(-people // 4), 0xFF, np.uint8)
            row[-1] >>= 2 * (-people % 4)
            bits = (np.where(counts == 1, 1, 3) << 2 * (carriers % 4)).astype(np.uint8)
            np.bitwise_xor.at(row, carriers // 4, bits)
            file.write(row.tobytes())
            if variant < CAUSAL_GENES * PER_GENE and frequency > 1e-3:
                genetic[carriers] += counts * rng.choice([-1, 1]) * 110 / np.sqrt(people)
    return genetic


def write_sets(folder, genes):
    """The .bim, and the same sets for psat and R SKAT, and for REGENIE."""
    number = np.arange(genes * PER_GENE)
    table = pd.DataFrame({"id": [f"v{j}" for j in number], "position": 100 * (number + 1)})
    table["gene"] = [f"G{j // PER_GENE}" for j in number]
    table = table.assign(chrom=1, cm=0, alt="G", ref="A", category="all")
    lists = table.groupby("gene", sort=False).agg(
        {"chrom": "first", "position": "first", "id": ",".join}
    )
    for name, frame in {
        "study.bim": table[["chrom", "id", "cm", "position", "alt", "ref"]],
        "genes.setid": table[["gene", "id"]],
        "annotations.txt": table[["id", "gene", "category"]],
        "genes.setlist": lists.reset_index(),
    }.items():
        frame.to_csv(folder / name, sep="\t", header=False, index=False)
    (folder / "masks.txt").write_text("M all\n")


def main(folder, people, genes):
    rng = np.random.default_rng([people, genes])
    folder.mkdir(parents=True, exist_ok=True)
    genetic = write_genotypes(folder / "study.bed", people, genes, rng)
    write_sets(folder, genes)
    ids = [f"p{i}" for i in range(people)]
    (folder / "study.fam").write_text("".join(f"{i} {i} 0 0 0 -9\n" for i in ids))
    covariates = rng.standard_normal((people, COVARIATES))
    linear = 0.1 * covariates.sum(axis=1) + genetic
    traits = {
        "y": linear + rng.standard_normal(people),
        "case": (rng.random(people) < 1 / (1 + np.exp(2.25 - linear - genetic))).astype(int),
    }
    columns = {f"c{j + 1}": covariates[:, j] for j in range(COVARIATES)}
    for name, values in (("covar.tsv", columns), ("pheno.tsv", traits)):
        table = pd.DataFrame({"FID": ids, "IID": ids, **values})
        table.to_csv(folder / name, sep="\t", index=False, float_format="%.6f")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
