"""Build psat_nb from the metadata in settings.ini."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

parser = ConfigParser(interpolation=None)
parser.read_string(Path("settings.ini").read_text(encoding="utf-8"))
settings = parser["DEFAULT"]

features = {
    key.removeprefix("extra_"): value.split()
    for key, value in settings.items()
    if key.startswith("extra_")
}
everything = sorted({package for packages in features.values() for package in packages})

setup(
    description=settings["description"],
    author=settings["author"],
    license_expression=settings["license"],
    keywords=settings["keywords"].split(),
    python_requires=f">={settings['min_python']}",
    install_requires=settings["requirements"].split(),
    extras_require={
        **features,
        "all": everything,
        "dev": everything + settings["dev_requirements"].split(),
    },
    entry_points={
        "console_scripts": settings["console_scripts"].split(),
        "nbdev": ["psat_nb=psat_nb._modidx:d"],
    },
    packages=[*find_packages(include=["psat_nb*"]), "psat_nb.data"],
    package_dir={"psat_nb.data": "data"},
    package_data={"psat_nb": ["py.typed"], "psat_nb.data": ["**/*"]},
    include_package_data=False,
)
