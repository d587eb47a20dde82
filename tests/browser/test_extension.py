"""The Launcher card, the palette command and `psat lab`, in real JupyterLab and Voilà."""

import hashlib
import json
import random
import sys

import nbformat
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect

KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
UPLOADER = """
import hashlib, ipywidgets
upload, digest = ipywidgets.FileUpload(), ipywidgets.Label("waiting")
def show(change):
    digest.value = hashlib.sha256(upload.value[0].content).hexdigest()
upload.observe(show, "value")
ipywidgets.VBox([upload, digest])
"""


def write_notebook(path, source):
    nbformat.write(new_notebook(cells=[new_code_cell(source)], metadata=KERNEL), path)
    return path


def current_tab(page):
    return page.locator("#jp-main-dock-panel .lm-TabBar-tab.lm-mod-current")


def test_card_and_palette_open_new_copies_and_overwrite_nothing(page, jupyterlab, open_card):
    mine = jupyterlab.folder / "psat-workbook.ipynb"
    mine.write_text("my own work")
    subfolder = jupyterlab.folder / "gène #1"
    subfolder.mkdir()

    notebook = open_card(jupyterlab)
    expect(current_tab(page)).to_have_text("psat-workbook-2.ipynb")
    expect(notebook).to_contain_text("ANGPTL4")
    assert mine.read_text() == "my own work"
    assert "#|" not in (jupyterlab.folder / "psat-workbook-2.ipynb").read_text()

    page.locator(".jp-DirListing-item", has_text=subfolder.name).dblclick()
    expect(page.locator(".jp-BreadCrumbs")).to_contain_text(subfolder.name)
    page.get_by_role("menuitem", name="View", exact=True).click()
    page.get_by_role("menuitem", name="Activate Command Palette").click()
    page.locator(".lm-CommandPalette-input").fill("PSAT workbook")
    page.locator(".lm-CommandPalette-item", has_text="PSAT workbook").click()
    expect(current_tab(page)).to_have_text("psat-workbook.ipynb")
    nbformat.validate(json.loads((subfolder / "psat-workbook.ipynb").read_text()))
    assert page.errors == page.outside == []

    page.evaluate("void jupyterapp.commands.execute('psat-nb:open-workbook', {cwd: 'gone'})")
    expect(page.locator(".jp-Dialog")).to_contain_text("No such folder: gone")


def test_psat_lab_opens_a_copy_asks_for_a_token_and_takes_a_50_mb_upload(page, serve, tmp_path):
    server = serve(sys.executable, "-m", "psat_nb", "lab", "--ip", "127.0.0.1")
    assert page.request.get(f"{server.address}/api/contents").status == 403
    assert page.request.post(f"{server.address}/psat-nb/workbook").status == 403
    assert [path.name for path in server.folder.iterdir()] == ["psat-workbook.ipynb"]
    assert "/lab/tree/psat-workbook.ipynb?token=" in server.log.read_text()

    page.goto(server.url())
    expect(current_tab(page)).to_have_text("psat-workbook.ipynb")

    write_notebook(server.folder / "upload.ipynb", UPLOADER)
    page.evaluate("""async () => {
        const panel = await jupyterapp.commands.execute("docmanager:open", {path: "upload.ipynb"});
        await panel.context.ready;
        await panel.sessionContext.ready;
        await jupyterapp.commands.execute("notebook:run-all-cells");
    }""")
    content = random.Random(0).randbytes(50 * 2**20)
    (tmp_path / "large.bin").write_bytes(content)
    with page.expect_file_chooser() as chooser:
        page.locator(".widget-upload:visible").click()
    chooser.value.set_files(tmp_path / "large.bin")
    expect(page.get_by_text(hashlib.sha256(content).hexdigest())).to_be_visible()


def test_voila_loads_the_extension_without_error(page, voila, tmp_path):
    server = voila(write_notebook(tmp_path / "app.ipynb", UPLOADER))
    page.goto(server.url())
    expect(page.get_by_text("waiting", exact=True)).to_be_visible()
    assert page.evaluate("'psat-nb' in window._JUPYTERLAB")
    assert page.errors == page.outside == []


def test_psat_lab_voila_asks_for_a_token_and_leaves_no_file(page, voila):
    server = voila()
    refusal = page.request.get(server.address, max_redirects=0)
    assert (refusal.status, refusal.headers["location"].partition("?")[0]) == (302, "/login")
    assert "<title>PSAT workbook</title>" in page.request.get(server.url()).text()
    assert list(server.folder.iterdir()) == []
