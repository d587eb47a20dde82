"""`%load_ext psat_nb` and `%psat`, in a real IPython shell."""

import pandas as pd
import pytest
from IPython.core.error import UsageError
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import psat_nb as psat


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    shell = InteractiveShell.instance(
        config=Config(HistoryManager={"enabled": False}),
        ipython_dir=str(tmp_path_factory.mktemp("ipython")),
    )
    shell.run_line_magic("load_ext", "psat_nb")
    shell.user_ns.update(genes={"ANGPTL4 gene": psat.datasets.angptl4_summary()}, alpha=0.05)
    yield shell
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


@pytest.mark.parametrize("name", ["Skat", "Wald", "Burden"])
def test_a_line_gives_the_result_of_infer(shell, name):
    summary = psat.Summary([0.9, 0.5], [[0.04, 0.01], [0.01, 0.09]], maf=[0.01, 0.02])
    shell.user_ns["mine"] = summary
    result = shell.run_line_magic("psat", f"mine --test {name.lower()} --level 0.0125")
    expected = psat.infer(summary, getattr(psat, name)(), level=0.0125)
    assert result.statistic == expected.statistic
    pd.testing.assert_series_equal(result.pvalues(), expected.pvalues())


def test_summary_and_level_are_expressions(shell):
    line = '{alpha: genes}[alpha]["ANGPTL4 gene"] --level=alpha / 4 --test SKAT'
    result = shell.run_line_magic("psat", line)
    assert result.level == 0.0125
    assert "E40K" in result.discoveries()


def test_a_functions_own_variables_are_seen(shell):
    cell = "def f(gene):\n    r = %psat gene --test skat --level 0.01\n    return r\n"
    shell.run_cell(cell).raise_error()
    assert shell.user_ns["f"](psat.datasets.angptl4_summary()).level == 0.01


def test_demo_prints(shell, capsys):
    assert shell.run_line_magic("psat", "demo") is None
    assert "E40K" in capsys.readouterr().out


def test_bare_gives_the_workbook(shell, monkeypatch):
    app = object()
    monkeypatch.setitem(vars(psat), "workbook", lambda: app)
    assert shell.run_line_magic("psat", "") is app


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("genes --test skat", "--level is missing"),
        ("genes --level 0.01", "--test is missing"),
        ("--test skat --level 0.01", "SUMMARY is missing"),
        ("genes --test acat --level 0.01", "acat is not a known test"),
        ("genes --test skat --level 0.01 --level 0.1", "--level is unknown or repeated"),
        ("genes --test skat --level 0.01 --weights w", "--weights is unknown"),
        ("genes --test skat --level 0.01", "genes is a dict"),
    ],
)
def test_bad_lines(shell, line, message):
    with pytest.raises(UsageError, match=message):
        shell.run_line_magic("psat", line)


def test_an_unselected_gene_says_so(shell):
    with pytest.raises(psat.NotSelectedError):
        shell.run_line_magic("psat", 'genes["ANGPTL4 gene"] --test skat --level 1e-12')
