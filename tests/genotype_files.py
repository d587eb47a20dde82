"""Writers of synthetic genotype files, and converters that run plink2 and bcftools on them."""

import shutil
import subprocess

import numpy as np
import pytest


def run(tool, *arguments):
    """Run a command-line tool and return its output, or skip the test if it is not installed."""
    if shutil.which(tool) is None:
        pytest.skip(f"{tool} is not installed")
    done = subprocess.run([tool, *map(str, arguments)], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def plink2(*arguments):
    run("plink2", "--threads", 1, "--memory", 640, *arguments)


def synthetic_counts(n_people, frequencies, *, missing=0.0, seed=0):
    """ALT counts, people by variants, with NaN for a missing call."""
    rng = np.random.default_rng(seed)
    counts = rng.binomial(2, frequencies, size=(n_people, len(frequencies))).astype(float)
    counts[rng.random(counts.shape) < missing] = np.nan
    return counts


def write_bed(prefix, counts, *, phenotype=None):
    """Write people p0, p1, ... and A>G variants v0, v1, ... at 1:100, 1:200, ... as a .bed."""
    n_people, n_variants = counts.shape
    codes = np.zeros((n_variants, -(-n_people // 4) * 4), dtype=np.uint8)
    codes[:, :n_people] = np.array([3, 2, 0, 1])[np.nan_to_num(counts.T, nan=3).astype(int)]
    packed = codes[:, 0::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6
    bed, bim, fam = (prefix.with_name(prefix.name + end) for end in (".bed", ".bim", ".fam"))
    bed.write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    bim.write_text("".join(f"1\tv{j}\t0\t{100 * (j + 1)}\tG\tA\n" for j in range(n_variants)))
    traits = [-9] * n_people if phenotype is None else phenotype
    fam.write_text("".join(f"p{i} p{i} 0 0 0 {trait}\n" for i, trait in enumerate(traits)))
    return bed


def write_vcf(path, records):
    """Write people p0, p1, ... and records given as 'CHROM POS ID REF ALT FORMAT call call ...'."""
    rows = [record.split() for record in records]
    people = [f"p{i}" for i in range(len(rows[0]) - 6)]
    lines = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={chrom}>" for chrom in dict.fromkeys(row[0] for row in rows)),
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Call">',
        '##FORMAT=<ID=DS,Number=A,Type=Float,Description="Dosage">',
        "\t".join(
            ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *people]
        ),
        *("\t".join([*row[:5], ".", ".", ".", *row[5:]]) for row in rows),
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


CONVERSIONS = {
    "bed": ["--make-bed"],
    "pgen": ["--make-pgen"],
    "vcf": ["--export", "vcf", "id-paste=iid", "vcf-dosage=DS"],
    "vcf.gz": ["--export", "vcf", "bgz", "id-paste=iid", "vcf-dosage=DS"],
    "bcf": ["--export", "bcf", "id-paste=iid", "vcf-dosage=DS"],
    "bgen": ["--export", "bgen-1.2"],
}


def convert(path, ending, *options):
    """Convert a .bed, .pgen or .vcf with plink2, into a new folder; return the new file."""
    inputs = {".bed": "--bfile", ".pgen": "--pfile"}
    given = (
        [inputs[path.suffix], path.with_suffix("")] if path.suffix in inputs else ["--vcf", path]
    )
    prefix = path.parent / f"{path.stem}_as_{ending}" / path.stem
    prefix.parent.mkdir()
    plink2(*given, *options, *CONVERSIONS[ending], "--out", prefix)
    return prefix.with_name(f"{prefix.name}.{ending}")


def read_all(source, people=None):
    """Every ALT count in an open source, people by variants."""
    return source.reader(people).read(source.locate(range(len(source.variants)))).alt_counts()
