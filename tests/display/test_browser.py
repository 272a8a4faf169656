"""Each kind of page, laid out by a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import simsel

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
HOSTILE = "<img src=x onerror=\"document.title='run'\">$x^$" + "long" * 20
MEASURE = """
onload = () => document.body.textContent = JSON.stringify(Array.from(frames).map(frame => ({
  title: frame.document.title,
  opening: frame.document.body.firstElementChild.tagName,
  overflow: frame.document.documentElement.scrollWidth - frame.innerWidth,
  pictures: [...frame.document.images].map(image => image.naturalWidth && image.width),
  text: frame.document.body.textContent,
})))
"""


def simulate(x, rng):
    return {"wait": rng.normal(12 / x.staff + len(x.rule) / 99), "cost": 100 * x.staff}


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_pages_fit_a_phone_and_a_desktop_and_run_no_users_text(tmp_path):
    systems = simsel.grid(staff=[2, 3, 4], rule=["fifo", HOSTILE])
    questions = [
        {"objective": "wait", "baseline": systems[0]},
        {"objective": "cost", "constraints": ["wait <= 4.5"]},
        {"objective": ["cost", "wait"]},
        {"objective": "wait", "quantile": 0.8},
    ]
    reports = [simsel.select(simulate, systems, budget=200, seed=1, **each) for each in questions]
    names = [f"output_number_{n}" for n in range(4)]
    wide = simsel.select(
        lambda x, rng: {name: rng.normal(1e6 * x.staff) for name in names},
        systems,
        objective=names,
        baseline=systems[0],
        budget=60,
        seed=1,
    )
    reports.append(wide)
    pages = [each.to_html() for each in (*reports, simsel.estimate(simulate, systems, seed=1))]
    frames = [
        f'<iframe width="{width}" srcdoc="{html.escape(page)}"></iframe>'
        for page in pages
        for width in (360, 1200)
    ]
    (tmp_path / "all.html").write_text(f"{''.join(frames)}<script>{MEASURE}</script>", "utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [BROWSER, *flags.split(), f"--user-data-dir={tmp_path}", str(tmp_path / "all.html")]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    found = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert len(found) == len(frames)
    for page in found:
        assert page["opening"] == "H1" and page["title"] != "run" and page["overflow"] <= 0
        assert HOSTILE[:40] in page["text"]
        assert page["pictures"] and min(page["pictures"]) >= 250
