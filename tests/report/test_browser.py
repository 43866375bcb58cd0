import html
import json
import re
import shutil
import subprocess

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.xdist_group("report"),
    pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed"),
]

# Frames, since a headless window cannot be made as narrow as a phone.
MEASURE = """<pre id="found"></pre><script>
onload = () => found.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(
  ({contentDocument: page}) => ({
    ran: "ran" in page.body.dataset,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    spilling: [...page.querySelectorAll("td, th, dd, li")].filter(
      cell => cell.scrollWidth > cell.clientWidth + 1).length,
    drawn: [...page.images].filter(image => image.naturalWidth > 0).length,
  })))
</script>"""


def measured(folder, pages):
    frames = "".join(
        f'<iframe width="{width}" height="800" srcdoc="{html.escape(page)}"></iframe>'
        for page, width in pages
    )
    file = folder / "frames.html"
    file.write_text(f'<!doctype html><meta charset="utf-8">{frames}{MEASURE}', encoding="utf-8")
    command = [
        CHROMIUM,
        "--headless",
        "--no-sandbox",  # it cannot start as root otherwise
        "--disable-gpu",
        "--disable-dev-shm-usage",
        "--disable-background-networking",
        "--disable-component-update",
        "--hide-scrollbars",
        f"--user-data-dir={folder / 'profile'}",
        "--dump-dom",
        file.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    return json.loads(re.search(r'<pre id="found">(.*?)</pre>', dom)[1])


def test_no_name_runs_as_a_script_and_nothing_overflows(tmp_path, awkward_page, awkward_names):
    # Without its policy, so that only the escaping keeps a name from running.
    page, removed = re.subn(r'<meta http-equiv="Content-Security-Policy".*>', "", awkward_page)
    assert removed == 1
    faulty = page.replace("</main>", f"{awkward_names[0]}<pre>{'W' * 300}</pre></main>")
    pages = [(faulty, 390), (awkward_page, 390), (page, 360), (page, 390), (page, 1366)]
    control, *found = measured(tmp_path, pages)
    assert control["ran"]
    assert control["overflow"] > 0
    assert found == [{"ran": False, "overflow": 0, "spilling": 0, "drawn": 9}] * 4
