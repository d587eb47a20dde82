"""The workbook as a user meets it: from the Launcher's card, and under Voilà."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import psat_nb as psat

NAMES = ["<img src=x onerror=alert(1)>", "$a^2$", "=1+1"]
SUMMARY = psat.Summary([1.1, 0.2, -0.9], 0.04 * np.eye(3), NAMES, maf=[0.01, 0.02, 0.03])


def upload(page, app, what, path, content):
    path.write_text(content)
    with page.expect_file_chooser() as chooser:
        app.get_by_role("button", name=f"Upload {what}").click()
    chooser.value.set_files(path)


def upload_gene(page, app, folder, padding=""):
    table = SUMMARY.to_frame()[["beta", "maf"]].to_csv()
    upload(page, app, "estimates", folder / "gene.csv", table + padding)
    expect(app).to_contain_text("Estimates: gene.csv")
    matrix = pd.DataFrame(SUMMARY.cov).to_csv(index=False, header=False)
    upload(page, app, "covariance", folder / "cov.csv", matrix)
    expect(app).to_contain_text("your file gene.csv: 3 variants")


def download(page, app, label):
    with page.expect_download() as event:
        app.get_by_role("button", name=label).click()
    return event.value.path()


def read_csv(path):
    table = pd.read_csv(path, index_col=0, dtype={"note": str}).fillna({"note": ""})
    return table.rename(index=lambda name: name.removeprefix("'"))


def set_level(panel, text):
    field = panel.get_by_label("Level", exact=True).locator("visible=true")
    field.fill(text)
    field.press("Enter")


def open_tab(app, title):
    app.locator(".lm-TabBar-tab", has_text=title).click()


def test_from_the_card_to_a_download_of_ones_own_gene(page, jupyterlab, open_card, tmp_path):
    notebook = open_card(jupyterlab)
    # Tall enough that JupyterLab draws every cell, since it leaves out those that are off screen.
    page.set_viewport_size({"width": 1280, "height": 12000})
    expect(notebook.locator(".jp-OutputArea img")).to_have_count(5)
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    panels = notebook.locator(".jp-OutputArea-output > .psat, .jp-OutputArea-output.psat")
    expect(panels).to_have_count(8)
    selection, variants, apart, why, _, take_away, app = (panels.nth(i) for i in range(1, 8))
    expect(variants).to_contain_text("E40K is discovered")
    expect(variants.locator("tr.marked td").first).to_have_text("E40K")

    track = selection.locator(".noUi-base").bounding_box()
    selection.locator(".noUi-handle").hover()
    page.mouse.down()
    page.mouse.move(track["x"], track["y"], steps=3)
    page.mouse.up()
    expect(variants).to_contain_text("The gene is not selected")
    expect(apart).to_contain_text("Cut away")
    set_level(selection, "0.001")
    expect(why).to_contain_text("Cut away")
    set_level(why, "0.05/4")
    expect(variants).to_contain_text("E40K is discovered")

    variants.get_by_label("P-value method").select_option(label="Hybrid")
    expect(variants).to_contain_text("on hybrid p-values")
    summary = psat.summarize(*psat.datasets.dallas_like_cohort())
    expected = psat.infer(summary, psat.Skat(), 0.0125).to_frame(method="hybrid")
    table = read_csv(download(page, take_away, "CSV"))
    pd.testing.assert_frame_equal(table, expected, rtol=1e-9, atol=0)

    app.get_by_role("button", name="My estimates").click()
    for content, message in [("%PDF-1.7", "is a PDF"), ("1" * 51 * 2**20, "uploads stop at 50 MB")]:
        upload(page, app, "estimates", tmp_path / "bad.csv", content)
        expect(app.get_by_role("alert")).to_contain_text(message)
        expect(app.locator(".headline")).to_contain_text("Discovered: E40K")
    # This server would drop a single message of 11 MB.
    upload_gene(page, app, tmp_path, padding=(" " * 2**20 + "\n") * 11)
    open_tab(app, "Selection")
    set_level(app, "1e-4")
    expect(app.locator(".headline")).to_contain_text(f"Discovered: {NAMES[0]} and {NAMES[2]}.")
    open_tab(app, "Variants")
    expect(app.get_by_role("cell", name=NAMES[1])).to_have_text(NAMES[1])
    expect(app.locator("img, mjx-container")).to_have_count(0)
    open_tab(app, "Take away")
    expected = psat.infer(SUMMARY, psat.Skat(), 1e-4).to_frame()
    pd.testing.assert_frame_equal(read_csv(download(page, app, "CSV")), expected, rtol=1e-9, atol=0)
    assert page.errors == page.outside == []


def test_under_voila(page, voila, tmp_path):
    page.goto(voila().url())
    app = page.locator(".psat").first
    expect(app.locator(".headline")).to_contain_text("Discovered: E40K")
    app.get_by_role("button", name="My estimates").click()
    upload_gene(page, app, tmp_path)
    app.get_by_role("button", name="Next: Selection").click()
    set_level(app, "1e-4")
    expect(app).to_contain_text("The gene is selected")
    expect(app.locator("svg text", has_text=NAMES[1])).to_have_text(NAMES[1])
    expect(app.locator("img, mjx-container")).to_have_count(0)
    open_tab(app, "Take away")
    report = download(page, app, "report").read_text(encoding="utf-8")
    assert "Selected at level 0.0001" in report and report.count("<svg") == 4
    assert "level=0.0001" in download(page, app, "code").read_text(encoding="utf-8")
    assert page.errors == page.outside == []
