import base64
import gzip
import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
from markdown_it import MarkdownIt

from arcuate.cli.run import _show_summary
from arcuate.planning.overview import Overview
from arcuate.report.section import Section
from arcuate.report.style import new_figure
from arcuate.stages.regions.known_atlases import KNOWN_ATLASES
from arcuate.stages.summary.pages import index_page, methods_markdown, study_page, summarise
from arcuate.stages.summary.references import _WORKS, bibtex, cited
from arcuate.stages.summary.scorecard import standings
from arcuate.tables.plain import write_json
from arcuate.workflow.request import Studies
from tests.tools import page_faults

MARKUP = '<img src=x> $a_$ & "b"'
PLAIN = Overview("s", "s", "", "", False, {}, [], [], [])


def save_report(page, results):
    (results / "s").mkdir()
    (results / "s/report.html").write_text(page, encoding="utf-8")
    (results / "index.html").touch()


def page_with(section):
    overview = Overview(MARKUP, MARKUP, MARKUP, MARKUP, True, {MARKUP: MARKUP}, [], [], [MARKUP])
    excluded = [{"subject": MARKUP, "run": "", "reason": MARKUP}]
    provenance = {"settings": {"name": MARKUP}, "versions": {"arcuate": "1"}, "seed": 0}
    return study_page(overview, [section], summarise(overview, [section], [], excluded), excluded, provenance)


def test_names_stay_text_and_figures_can_be_saved(tmp_path):
    section = Section(MARKUP, findings=[MARKUP], methods=MARKUP)
    figure, axes = new_figure(size=(3, 2))
    axes.set_title(MARKUP)
    section.add_figure(figure, f"../{MARKUP}", MARKUP)
    section.add_table(pd.DataFrame({MARKUP: [MARKUP] * 600, "n": 1, "r": float("nan")}), MARKUP)
    wide = {f"a_long_heading_{n}": [-0.000123456, 1e-12] for n in range(24)}
    section.add_table(
        pd.DataFrame({"name": ["Left_Middle_Temporal_Gyrus_posterior_division"] * 2} | wide), "Wide"
    )
    section.save(tmp_path / "section.json")
    page = page_with(Section.load(tmp_path / "section.json"))
    save_report(page, tmp_path)

    assert "<img src=x>" not in page and "100 more rows" in page
    assert sorted(file.read_bytes()[:4] for file in (tmp_path / "figures").iterdir()) == [b"%PDF", b"<?xm"]
    assert page_faults(tmp_path / "s/report.html", tmp_path) == []


def two_questions():
    section = Section("Part")
    section.ask("Is it so?", picture="second")
    section.findings += ["Yes.", "A detail."]
    for name in ("first", "second"):
        section.add_figure(new_figure(size=(1, 1))[0], name, f"The {name} picture")
    section.ask("And then?")
    section.findings.append("No.")
    for _ in range(2):
        section.warn("Too few people.")
    section.add_table(pd.DataFrame({"p_corrected": [0.5]}), "All the rows")
    return section


def test_an_analysis_shows_its_question_answer_caveat_and_picture_and_folds_the_rest():
    first, second = re.findall("<article.*?</article>", page_with(two_questions()), re.DOTALL)
    shown, folded = first.split("<details", 1)
    assert re.search(r"Is it so\?.*Yes\..*A detail\..*The second picture", shown, re.DOTALL)
    assert "The first picture" in folded and "The first picture" not in shown and "Too few" not in first
    shown, folded = second.split("<details", 1)
    assert shown.count("Too few people.") == 1 and "All the rows" in folded and "corrected p" in folded


def test_a_question_with_no_answer_and_no_picture_shows_its_notes():
    section = Section("Part")
    section.ask("What is there?")
    section.add_text("No voxel passes `p: <b>`, or ` anything.")
    (article,) = re.findall("<article.*?</article>", page_with(section), re.DOTALL)
    assert "<details" not in article
    assert "No voxel passes <code>p: &lt;b&gt;</code>, or ` anything." in article


def claim(topic, verdict, recovered=""):
    usual = dict.fromkeys(
        ("claim", "published", "obtained", "tolerance", "evidence", "note", "figure", "counterpart"), ""
    )
    return usual | {"topic": topic, "verdict": verdict, "recovered": recovered}


def test_the_index_gives_answers_and_counts_simulated_scans_apart():
    sections = [Section("Motion", True, ["Little."]), two_questions()]
    outcomes = [("fitted", ""), ("same conclusion", ""), ("not checkable", "yes"), ("not checkable", "no")]
    claims = [claim("a", *outcome) for outcome in outcomes]
    page = index_page({"s": summarise(PLAIN, sections, claims, [])})
    assert re.search(r'report.html#section-1-2">And then\?.*No\..*Too few people', page, re.DOTALL)
    assert "Yes." in page and "Little." not in page and "A detail." not in page
    findings, cells = re.findall(r'class="total">(.*?)</tr>', page, re.DOTALL)
    assert re.findall(r">([^<>\n]+)</td>", findings) == ["All", "1", "0", "0", "0", "0"]
    assert re.findall(r">([^<>\n]+)</td>", cells) == ["All", "0", "1", "1", "0", "0", "0", "1 of 2"]


def paper_report(tmp_path, claims):
    section = replace(two_questions(), folder="part")
    section.questions[1]["source"] = "tables"
    overview, provenance = (
        replace(PLAIN, simulated=True),
        {"settings": {}, "versions": {"arcuate": "1"}, "seed": 0},
    )
    page = study_page(overview, [section], summarise(overview, [section], claims, []), [], provenance)
    save_report(page, tmp_path)
    return page


def test_a_report_opens_with_the_papers_figures_in_their_order(tmp_path):
    claims = [
        claim("A table", "differs") | {"figure": "Table 1", "evidence": "published data"},
        claim("", "no claim") | {"figure": "Figure 10", "claim": "A drawing", "note": "It has no result."},
        claim("", "no claim") | {"figure": "Figure 2", "counterpart": "part#first"},
        claim("A test", "reproduced") | {"figure": "Figure 2", "counterpart": "part", "published": "31.61"},
    ]
    page = paper_report(tmp_path, claims)
    rows = re.search(r'<table class="paper">.*?</table>', page, re.DOTALL)[0]
    assert re.findall("<b>(.*?)</b>", rows) == ["Figure 2", "Figure 10", "Table 1"]
    assert re.search(r'href="#section-1-1-first".*1 reproduced.*no result.*1 differs', rows, re.DOTALL)
    first, second = re.findall("<article.*?</article>", page, re.DOTALL)
    assert "31.61" in first and first.count("It answers the paper's Figure 2") == 1
    assert (
        first.count(">simulated scans<") == 3 and ">published data<" in second and "simulated" not in second
    )
    assert page_faults(tmp_path / "s/report.html", tmp_path) == []


def test_a_counterpart_that_is_not_there_is_named(tmp_path):
    assert "part#third" in paper_report(tmp_path, [claim("a", "differs") | {"counterpart": "part#third"}])


def test_neither_a_fit_nor_a_simulation_counts_as_coming_back():
    claims = [
        *(claim("whole", "reproduced"), claim("whole", "not checkable", "no")),
        *(claim("half", "same conclusion"), claim("half", "differs")),
        *(claim("lost", "differs"), claim("forced", "fitted"), claim("forced", "differs")),
        *(
            claim("tuned", "fitted"),
            claim("planted", "not checkable", "yes"),
            claim("private", "not checkable"),
        ),
    ]
    assert {name: list(topics) for name, topics in standings(claims).items()} == {
        "Came back": ["whole"],
        "Came back in part": ["half"],
        "Did not come back": ["lost"],
        "Fitted or implied, and differs in part": ["forced"],
        "Fitted or implied, so no evidence": ["tuned"],
        "Could not be checked": ["private"],
        "Recovered in simulated scans": ["planted"],
        "Not all recovered in simulated scans": ["whole"],
    }


def test_the_index_shows_a_study_that_an_earlier_release_left():
    summary = summarise(PLAIN, [Section("Part", findings=["An old finding."])], [], [])
    del summary["analyses"]
    assert "An old finding." in index_page({"s": summary})


def test_the_terminal_ends_with_the_answers_and_the_path(tmp_path, capsys):
    (tmp_path / "s").mkdir()
    write_json(summarise(PLAIN, [two_questions()], [], []), tmp_path / "s/summary.json")
    _show_summary(Studies({"s": None}, tmp_path))
    *said, path = (line.strip() for line in capsys.readouterr().out.strip().splitlines())
    assert said == ["s", "Is it so?", "Yes.", "And then?", "No.", "caveat: Too few people."]
    assert path.endswith("s/report.html")


def test_only_cited_works_are_listed_and_each_once():
    again = "Hampson M, Peterson BS (2002). Detection of functional connectivity. Human Brain Mapping 15:247."
    works = cited(
        "After Hampson 2002 (Cole et al. 2019), and Ledoit and Wolf's (2004); Friston 1066.", [again]
    )
    assert [work.split()[0] for work in works] == ["Cole", "Hampson", "Ledoit"]


def test_bibtex_has_the_fields_that_a_reference_states_and_no_others():
    works = ["Ségonne F, Sohn M-H, et al. (2006). An fMRI atlas & more. NeuroImage 31, 968–980.", "A 5% note"]
    assert bibtex(works) == (
        "@article{segonne2006fmri,\n  author = {Ségonne, F. and Sohn, M.-H. and others},\n  year = {2006},\n"
        "  title = {{An fMRI atlas \\& more}},\n  journal = {NeuroImage},\n  volume = {31},\n"
        "  pages = {968--980},\n}\n\n@misc{a5note,\n  note = {A 5\\% note},\n}\n"
    )
    known = [*_WORKS, *(atlas.reference for atlas in KNOWN_ATLASES.values())]
    assert "@misc" not in bibtex(known)


def test_the_methods_stay_text_as_markdown():
    methods = ["Regions *a*, _b_ and left_V1 at p < 0.05, t^a <img src=x> [c](d) `e`."]
    page = MarkdownIt().render(methods_markdown(methods, ["Qin (2003)."]))
    assert f"<p>{html.escape(methods[0])}</p>" in page and "<li>Qin (2003).</li>" in page


def test_the_browser_check_notices_faults(tmp_path):
    section = Section("Faulty")
    section.add_viewer("<script>undefined_function()</script>", "A script that fails")
    broken = '<img src="missing.png" alt="lost"><a href="#nowhere">a</a><a href="gone.html">b</a>'
    broken += '<div class="scroll"><p style="width: 2000px">too wide</p></div>'
    broken += '<div class="scroll"><p style="width: 800px">wider than A4</p></div>'
    broken += '<details class="to-copy"><summary>shut</summary><table></table></details>'
    (tmp_path / "report.html").write_text(page_with(section) + broken, encoding="utf-8")
    faults = "\n".join(page_faults(tmp_path / "report.html", tmp_path))
    for sign in (
        "undefined_function",
        "images: lost",
        "anchors: nowhere",
        "cut off: too wide",
        "cut off on paper: wider than A4",
        "folded on paper: shut",
        "link: gone.html",
        "Security Policy",
    ):
        assert sign in faults


def test_a_flagged_run_leads_from_the_head_of_the_report_to_its_reason(run_study, tmp_path):
    """Simulated series, of which one ends in rows of zeros and is left out."""
    for subject in range(4):
        series = np.random.default_rng(subject).normal(size=(120, 2))
        series[10:110] *= subject != 2
        np.savetxt(tmp_path / f"s{subject}.txt", series, header="a b", comments="")
    data = {"timeseries": "s{subject}.txt", "tr": 2}
    folder = run_study({"name": "s", "data": data, "connections": [{"seed": "a", "target": "b"}]}, tmp_path)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "3 subjects" in re.search("Are a and b coupled.*?</p>", page, re.DOTALL)[0]
    (anchor,) = re.findall(r'data of 1 subject were left out[^<]*<a href="#(\w+)"', page)
    reason = re.search(f'<section id="{anchor}">.*?</section>', page, re.DOTALL)[0]
    assert "sub-2" in reason and "100 of 120 volumes are censored" in reason
    assert 'href="../index.html"' in page and 'class="cover"' in (folder.parent / "index.html").read_text(
        encoding="utf-8"
    )
    packed = re.search(r'download="s_summary_flow_flow_1.tsv.gz" href="[^,]*,([^"]*)"', page)[1]
    assert b"100 of 120 volumes are censored\t1\t3" in gzip.decompress(base64.b64decode(packed))
    assert page_faults(folder / "report.html", tmp_path) == []
