"""Scans of other projects' example files, against R SKAT where it has answers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scan_study import Runner, assert_same


@pytest.fixture
def run(tmp_path, public_data, monkeypatch):
    monkeypatch.chdir(public_data)
    return Runner(tmp_path)


@pytest.mark.parametrize(
    ("column", "flags", "tolerance"),
    [
        ("skat", {}, {"atol": 1e-5}),
        ("burden", {"test": "burden"}, {"atol": 1e-5}),
        ("skat_file_weights", {"weights": "skat/Example1_Weight.txt"}, {"atol": 1e-5}),
        ("skato", {"test": "skato"}, {"rtol": 0.05}),
        ("skat", {"covar": "skat/Example1_NoHeader.Cov"}, {"atol": 1e-5}),
        ("skat", {"covar": "skat/Example1_Ord.Cov"}, {"atol": 1e-5}),
    ],
)
def test_r_skat_example(run, reference, column, flags, tolerance):
    files = {"genotypes": "skat/Example1", "sets": "skat/Example1.SetID"}
    genes = run.scan(**files, **{"covar": "skat/Example1.Cov", **flags}).genes
    expected = pd.read_table(reference / "r_skat_example1.tsv")
    assert genes.gene.tolist() == expected.gene.tolist()
    assert_allclose(genes.pvalue, expected[column], **tolerance)


@pytest.mark.parametrize("test", ["skat", "burden"])
def test_r_skat_on_mice(run, reference, test):
    files = {"genotypes": "mice/mice", "sets": "mice/windows.SetID", "pheno": "mice/mice.pheno"}
    scan = run.scan(**files, trait="BMI", covariates="sex,age", test=test)
    expected = pd.read_table(reference / "r_skat_mice_bmi.tsv").set_index("gene")[test]
    assert_allclose(scan.genes.set_index("gene").pvalue[expected.index], expected, atol=1e-5)
    assert scan.run["people"] == 1733 and scan.genes.pvalue.notna().all()
    assert set(scan.variants.gene) == set(scan.genes.gene[scan.genes.selected])


def test_regenie_example(run):
    stem = "regenie/example_3chr"
    run.flags = {"sets": f"{stem}.setlist", "masks": f"{stem}.masks", "level": 1e-9}
    run.flags |= {"pheno": "regenie/phenotype.txt", "trait": "Y1"}
    run.flags |= {"covar": "regenie/covariates.txt.gz", "annotations": f"{stem}.annotations"}
    scan = run.scan(genotypes=f"{stem}.bed")
    assert scan.genes.pvalue.notna().sum() >= 3
    assert_same(run.scan(genotypes=f"{stem}.bgen"), scan, rtol=1e-6)
    domains = run.scan(genotypes=f"{stem}.bed", annotations=f"{stem}.annotationsV2")
    assert domains.genes.gene.tolist() == scan.genes.gene.tolist() and "has domains" in run.stdout

    sets = run.write("regions", "A 1:1-20\nB 1:981-1000\n")
    run.flags = {"sets": sets, "pheno": "regenie/phenotype_bin_wNA.txt", "trait": "Y1"}
    run.flags |= {"covar": "regenie/covariates_wBin.txt", "level": 1e-9}
    bed, pgen = (run.scan(genotypes=f"regenie/example.{end}") for end in ("bed", "pgen"))
    assert_same(pgen, bed, rtol=1e-6)
    assert bed.run["family"] == "binomial" and bed.run["counts"]["tested"]


@pytest.mark.parametrize(
    ("genotypes", "sets"),
    [
        ("100markers.bed", "group_new_snpid"),
        ("100markers.vcf.gz", "group_new_chrposa1a2"),
        ("100markers.vcf.gz", "group_new_chrposa1a2_withWeights"),
        ("10markers_chrX.vcf.gz", "groupFile_geneBasedtest_simulation.chrX"),
        ("10markers_triallelic.missing.vcf.gz", "groupFile_geneBasedtest_simulation.triallelic"),
    ],
)
def test_saige_examples(run, genotypes, sets):
    pheno = "saige/pheno_1000samples.txt_withdosages_withBothTraitTypes.txt"
    run.flags = {"pheno": pheno, "trait": "y_quantitative", "covariates": "x1,x2", "level": 1e-9}
    scan = run.scan(genotypes=f"saige/genotype_{genotypes}", sets=f"saige/{sets}.txt")
    assert scan.run["people"] == 1000 and scan.genes.pvalue[0] > 0


def test_rvtests_examples(run):
    stem = "rvtests/rvtest"
    files = {"scores": f"{stem}.MetaScore.assoc.gz", "cov": f"{stem}.MetaCov.assoc.gz"}
    assert run.scan(**files, sets="rvtests/cfh.refFlat.txt").genes.n_variants[0] > 30
    # A gene of one variant has the p-value that rvtests printed for it.
    table = pd.read_table(files["scores"], comment="#").dropna().drop_duplicates("POS", keep=False)
    sets = run.write("sets", "".join(f"G{p} 1:{p}-{p}\n" for p in table.POS))
    assert_allclose(run.scan(**files, sets=sets, level=1e-9).genes.pvalue, table.PVALUE, rtol=1e-4)

    stems = [f"rvtests/test2.study{k}" for k in (1, 2, 3)]
    scores, cov = ([f"{s}.Meta{kind}.assoc.gz" for s in stems] for kind in ("Score", "Cov"))
    scan = run.scan(scores=scores, cov=cov, sets=run.write("sets", "G 1:1-3\n"), level=1)
    assert np.isfinite(scan.genes.pvalue[0]) and len(scan.variants) > 2
