"""Write the synthetic study in data/example: `python scripts/make_example.py [FOLDER]`.

2,000 unrelated people and 40 genes, all made up. Two variants of GENE07, one of GENE18 and three of
GENE31 move LDL; one variant of GENE12 raises the odds of disease. truth.tsv lists them.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

PEOPLE, GENES, PER_GENE = 2000, 40, 10
# Gene, variant within it, trait, frequency and effect.
CAUSAL = [
    (7, 2, "LDL", 0.015, -0.75),
    (7, 6, "LDL", 0.008, 0.9),
    (18, 4, "LDL", 0.02, 0.55),
    (31, 1, "LDL", 0.01, -0.6),
    (31, 5, "LDL", 0.01, -0.6),
    (31, 8, "LDL", 0.006, -0.6),
    (12, 3, "disease", 0.02, 1.5),
]


def make_variants(rng):
    gene, within = np.divmod(np.arange(GENES * PER_GENE), PER_GENE)
    alleles = np.array([rng.choice(list("ACGT"), 2, replace=False) for _ in gene])
    variants = pd.DataFrame(
        {
            "gene": [f"GENE{g + 1:02d}" for g in gene],
            "id": [f"g{g + 1:02d}v{j}" for g, j in zip(gene, within, strict=True)],
            "chrom": gene // 10 + 1,
            "position": 2_000_000 * (gene % 10 + 1) + 300 * within,
            "ref": alleles[:, 0],
            "alt": alleles[:, 1],
            "frequency": np.exp(rng.uniform(np.log(5e-4), np.log(0.03), len(gene))),
            "category": rng.choice(["lof", "missense", "synonymous"], len(gene), p=[0.3, 0.5, 0.2]),
            "trait": "",
            "effect": 0.0,
        }
    )
    for g, j, *truth in CAUSAL:
        columns = ["trait", "frequency", "effect", "category"]
        variants.loc[(g - 1) * PER_GENE + j, columns] = [*truth, "missense" if g == 18 else "lof"]
    return variants


def make_people(rng, variants, counts):
    ids = [f"S{i + 1:04d}" for i in range(PEOPLE)]
    age, sex = rng.integers(35, 75, PEOPLE), rng.choice(["F", "M"], PEOPLE)
    ldl, risk = (
        counts @ (variants.effect * (variants.trait == trait)).to_numpy()
        for trait in ("LDL", "disease")
    )
    ldl = ldl + 2.6 + 0.012 * age + 0.15 * (sex == "M") + 0.8 * rng.standard_normal(PEOPLE)
    disease = rng.random(PEOPLE) < 1 / (1 + np.exp(3 - 0.03 * age - risk))
    ldl[rng.choice(PEOPLE, 25, replace=False)] = np.nan
    columns = {"LDL": ldl.round(2), "disease": disease.astype(int), "age": age, "sex": sex}
    return pd.DataFrame({"FID": ids, "IID": ids, **columns})


def write_plink(prefix, variants, people, counts):
    codes = np.array([3, 2, 0], np.uint8)[counts.T].reshape(len(variants), -1, 4)
    packed = (codes << np.array([0, 2, 4, 6], np.uint8)).sum(axis=2, dtype=np.uint8)
    prefix.with_suffix(".bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    bim = variants.assign(cm=0)[["chrom", "id", "cm", "position", "alt", "ref"]]
    bim.to_csv(prefix.with_suffix(".bim"), sep="\t", header=False, index=False)
    prefix.with_suffix(".fam").write_text("".join(f"{i} {i} 0 0 0 -9\n" for i in people.IID))


def write_scores(folder, variants, people, counts):
    """LDL's scores, adjusted for age and sex, laid out and scaled as rvtests does."""
    kept = people.LDL.notna().to_numpy()
    people, counts, n = people[kept], counts[kept], kept.sum()
    basis = np.linalg.qr(np.c_[np.ones(n), people.age, people.sex == "M"])[0]
    y, g = (x - basis @ (basis.T @ x) for x in (people.LDL.to_numpy(), counts))
    variance = y @ y / n
    u, v = g.T @ y / variance, g.T @ g / variance
    header = "CHROM POS REF ALT N_INFORMATIVE INFORMATIVE_ALT_AC CALL_RATE N_REF N_HET N_ALT"
    scores = [[*header.split(), "U_STAT", "SQRT_V_STAT"]]
    cov = [["CHROM", "START_POS", "END_POS", "NUM_MARKER", "MARKER_POS", "COV"]]
    for j, row in variants.iterrows():
        varies, tally = counts[:, j].any(), np.bincount(counts[:, j], minlength=3)
        values = [f"{x:.6g}" if varies else "NA" for x in (u[j], np.sqrt(v[j, j]))]
        site = [row.chrom, row.position, row.ref, row.alt]
        scores.append([*site, n, counts[:, j].sum(), 1, *tally, *values])
        if varies:
            window = [k for k in range(j, (j // PER_GENE + 1) * PER_GENE) if counts[:, k].any()]
            places = variants.position[window].astype(str).tolist()
            lists = ",".join(places), ",".join(f"{x:.6g}" for x in v[j, window] / n)
            cov.append([row.chrom, row.position, places[-1], len(window), *lists])
    for name, rows in (("LDL.MetaScore.assoc", scores), ("LDL.MetaCov.assoc", cov)):
        (folder / name).write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))


def main(folder):
    rng = np.random.default_rng(1)
    variants = make_variants(rng)
    counts = rng.binomial(2, variants.frequency, (PEOPLE, len(variants)))
    people = make_people(rng, variants, counts)
    folder.mkdir(parents=True, exist_ok=True)
    write_plink(folder / "study", variants, people, counts)
    write_scores(folder, variants, people, counts)
    plain = {"sep": "\t", "index": False, "na_rep": "NA"}
    people.to_csv(folder / "people.tsv", **plain)
    variants[["gene", "id"]].to_csv(folder / "genes.setid", header=False, **plain)
    annotations = variants[["id", "gene", "category"]]
    annotations.to_csv(folder / "annotations.txt", header=False, **plain)
    (folder / "masks.txt").write_text("lof lof\ncoding lof,missense\n")
    first = variants.iloc[::PER_GENE]
    regions = first.assign(start=first.position - 1, end=first.position + 3000)
    regions[["chrom", "start", "end", "gene"]].to_csv(folder / "regions.txt", header=False, **plain)
    truth = variants[variants.effect != 0].rename(columns={"id": "variant"})
    truth[["gene", "variant", "trait", "effect"]].to_csv(folder / "truth.tsv", **plain)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "data" / "example")
