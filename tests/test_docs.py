"""The docs' examples run, their scenario keys exist and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import lnctm_geo as lg

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = str(Path(sys.executable).with_name("lnctm-geo"))
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    """Each fenced block's language and text, but for those that need a user's own files."""
    pattern = r"(<!-- not run -->\s*)?^```(\w+)\n(.*?)^```"
    found = re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return [(language, text) for skipped, language, text in found if not skipped]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs") / "demo"
    subprocess.run([COMMAND, "demo", "-o", folder], check=True, capture_output=True)
    return folder


@every_page
def test_examples_run(page, demo, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    names, shell_folder = {"__name__": "example"}, tmp_path
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        for line in text.replace("\\\n", " ").splitlines() if language == "sh" else []:
            program, *arguments = shlex.split(line, comments=True) or [""]
            if program == "cd":
                shell_folder /= arguments[0]
            elif program == "lnctm-geo":
                done = subprocess.run(
                    [COMMAND, *arguments], cwd=shell_folder, capture_output=True, text=True
                )
                assert done.returncode == 0, f"{line}\n{done.stderr}"


@pytest.mark.parametrize("name", ["scenarios.md", "managed-lanes.md"])
def test_scenario_snippets_apply_to_the_sample(name, demo):
    sample = lg.load_scenario(demo / "sample" / "scenario.toml")
    usual = lg.simulate(sample).summary["delay_hours"]
    for language, text in blocks(ROOT / "docs" / name):
        if language == "toml":
            keys = tomllib.loads(text)
            sections = {key: keys[key] for key in keys if isinstance(keys[key], dict | list)}
            assert lg.simulate(sample.replace(**sections)).summary["delay_hours"] != usual


@every_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_public_name_exists_and_is_in_the_docs():
    text = " ".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in lg.__all__ if not getattr(lg, name) or name not in text] == []
