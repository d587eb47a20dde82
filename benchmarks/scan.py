"""Time whole `psat scan` processes on synthetic studies, and print the table of docs/scale.md.

Parts:
  peers    against whichever of REGENIE (`regenie`) and R SKAT (`Rscript`) are on PATH
  ratios   a binary trait and SKAT-O, against plain SKAT
  scaling  ten times the people, and ten times the genes
  memory   the largest process with 500,000 people

The data need about 6 GB, in a temporary folder unless --data names one. Linux and macOS only.
R PSAT works on one gene, and is timed by benchmarks/inference.py.
"""

import argparse
import csv
import math
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

# This process imports no NumPy and holds no data: a child's peak memory starts from its parent's.

R_SKAT = """
suppressMessages(library(SKAT))
Generate_SSD_SetID("study.bed", "study.bim", "study.fam", "genes.setid", "r.ssd", "r.info")
people <- cbind(y = read.delim("pheno.tsv")$y, read.delim("covar.tsv")[-(1:2)])
null <- SKAT_Null_Model(reformulate(names(people)[-1], "y"), data = people, out_type = "C")
results <- SKAT.SSD.All(Open_SSD("r.ssd", "r.info"), null)$results
write.table(results, "r.tsv", sep = "\\t", quote = FALSE, row.names = FALSE)
"""
REGENIE = """regenie --step 2 --bed study --qt --ignore-pred --phenoFile pheno.tsv --phenoCol y
--covarFile covar.tsv --anno-file annotations.txt --set-list genes.setlist --mask-def masks.txt
--aaf-bins 0.5 --vc-tests skat --vc-maxAAF 1 --vc-MACthr 0 --minMAC 1 --bsize 200 --threads 2
--out regenie"""
PSAT = """-m psat_nb scan --genotypes study.bed --sets genes.setid --pheno pheno.tsv
--covar covar.tsv --overwrite --quiet"""


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float  # Workers included
    megabytes: float  # The peak of the largest process


def measure(command, folder):
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, used = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        if status:
            log.seek(0)
            sys.exit(f"{command[0]} failed:\n{log.read().decode()[-2000:]}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(seconds, used.ru_utime + used.ru_stime, used.ru_maxrss * unit / 1e6)


class Bench:
    def __init__(self, root, repeats):
        self.root, self.repeats, self.psat = root, repeats, cache(self._psat)

    def study(self, people, genes):
        folder = self.root / f"{people}x{genes}"
        if not (folder / "pheno.tsv").exists():
            script = Path(__file__).with_name("scan_data.py")
            subprocess.run([sys.executable, script, folder, str(people), str(genes)], check=True)
        return folder

    def _psat(self, people, genes, jobs=2, trait="y", test="skat"):
        flags = f"--jobs {jobs} --trait {trait} --test {test} --out {trait}-{test}"
        command = [sys.executable, *PSAT.split(), *flags.split()]
        runs = [measure(command, self.study(people, genes)) for _ in range(self.repeats)]
        return Usage(*map(statistics.median, zip(*runs, strict=True)))


def row(what, people, genes, usage, remark=""):
    figures = f"{usage.seconds:.1f} | {usage.cpu_seconds:.1f} | {usage.megabytes:,.0f}"
    print(f"| {what} | {people:,} | {genes:,} | {figures} | {remark} |", flush=True)


def records(path, separator="\t"):
    lines = (line for line in path.read_text().splitlines() if not line.startswith("##"))
    return list(csv.DictReader(lines, delimiter=separator))


def agreement(theirs, folder):
    """How far a peer's -log10 p is from ours. R SKAT is accurate only to 1e-6 in p."""
    ours = {r["gene"]: float(r["log10p"]) for r in records(folder / "y-skat" / "genes.tsv")}
    gaps = [abs(10 ** (ours[gene] - x) - 1) for gene, x in theirs.items() if ours[gene] < 4]
    return f"{len(gaps):,} p-values above 1e-4 differ by at most {100 * max(gaps):.2g}%"


def r_skat(folder):
    usage = measure(["Rscript", "-e", R_SKAT.strip().replace("\n", "; ")], folder)
    pvalues = {r["SetID"]: float(r["P.value"]) for r in records(folder / "r.tsv")}
    return usage, {gene: -math.log10(max(p, 1e-300)) for gene, p in pvalues.items()}


def regenie(folder):
    usage = measure(REGENIE.split(), folder)
    rows = [r for r in records(folder / "regenie_y.regenie", " ") if r["TEST"] == "ADD-SKAT"]
    return usage, {r["ID"].partition(".")[0]: float(r["LOG10P"]) for r in rows}


def has_r_skat():
    command = ["Rscript", "-e", "library(SKAT)"]
    return shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode


def peers(bench):
    for name, run, genes, present in (
        ("R SKAT", r_skat, 200, has_r_skat()),
        ("REGENIE, 2 threads", regenie, 2000, shutil.which("regenie")),
    ):
        ours, folder = bench.psat(100_000, genes), bench.study(100_000, genes)
        row("psat, 1 job", 100_000, genes, bench.psat(100_000, genes, 1))
        row("psat, 2 jobs", 100_000, genes, ours)
        if not present:
            print(f"{name} is not installed.", file=sys.stderr)
            continue
        usage, theirs = run(folder)
        remark = f"{usage.seconds / ours.seconds:.1f} times as long; {agreement(theirs, folder)}"
        row(name, 100_000, genes, usage, remark)


def ratios(bench):
    for name, options in (("binary trait", {"trait": "case"}), ("SKAT-O", {"test": "skato"})):
        for genes in (200, 2000):
            usage = bench.psat(100_000, genes, **options)
            ratio = usage.seconds / bench.psat(100_000, genes).seconds
            row(f"psat, 2 jobs, {name}", 100_000, genes, usage, f"{ratio:.1f} times plain SKAT")


def scaling(bench):
    for small, large, what in (
        ((50_000, 100), (500_000, 100), "people"),
        ((500_000, 100), (500_000, 1000), "genes"),
    ):
        if what == "people":
            row("psat, 2 jobs", *small, bench.psat(*small))
        ratio = bench.psat(*large).seconds / bench.psat(*small).seconds
        row(
            "psat, 2 jobs",
            *large,
            bench.psat(*large),
            f"{ratio:.1f} times, for 10 times the {what}",
        )


def memory(bench):
    for genes in (100, 1000):
        row("psat, 1 job", 500_000, genes, bench.psat(500_000, genes, 1))
    row("psat, 2 jobs, binary trait", 500_000, 100, bench.psat(500_000, 100, trait="case"))


def main():
    parts = {part.__name__: part for part in (peers, ratios, scaling, memory)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--repeats", type=int, default=3, help="runs of psat; peers run once")
    parser.add_argument("--data", type=Path, help="keep the studies in this folder, and reuse them")
    arguments = parser.parse_args()
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| run | people | genes | seconds | CPU seconds | peak MB | comparison |")
    print("|---|--:|--:|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory(prefix="psat-benchmark-") as scratch:
        bench = Bench((arguments.data or Path(scratch)).absolute(), arguments.repeats)
        for name in arguments.parts:
            parts[name](bench)


if __name__ == "__main__":
    main()
