"""Find a Chromium for the tests. Run as a script, it prints the path or exits with status 1."""

import os
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright


def find_chromium(playwright):
    """PSAT_CHROMIUM, else one on the PATH, else Playwright's own; None if there is none."""
    names = ["chromium", "google-chrome", playwright.chromium.executable_path]
    for name in [os.environ["PSAT_CHROMIUM"]] if "PSAT_CHROMIUM" in os.environ else names:
        path = shutil.which(name)
        if path and "snap" not in Path(path).parts:  # A snap cannot see the tests' folders.
            return path
    return None


if __name__ == "__main__":
    with sync_playwright() as playwright:
        found = find_chromium(playwright)
    print(found or "No Chromium found.")
    sys.exit(found is None)
