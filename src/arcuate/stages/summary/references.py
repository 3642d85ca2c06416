"""The works that the methods cite, as a list and as BibTeX."""

import re
import unicodedata
from collections.abc import Iterable

_WORKS = (
    "Behzadi Y, Restom K, Liau J, Liu TT (2007). A component based noise correction method (CompCor) for "
    "BOLD and perfusion based fMRI. NeuroImage 37, 90–101.",
    "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and powerful approach"
    " to multiple testing. Journal of the Royal Statistical Society, Series B 57, 289–300.",
    "Ciric R, Wolf DH, Power JD, et al. (2017). Benchmarking of participant-level confound regression "
    "strategies for the control of motion artifact in studies of functional connectivity. "
    "NeuroImage 154:174–187.",
    "Cole MW, Ito T, Schultz D, Mill R, Chen R, Cocuzza C (2019). Task activations produce spurious but "
    "systematic inflation of task functional connectivity estimates. NeuroImage 189, 1–18.",
    "Fonov V, Evans AC, Botteron K, Almli CR, McKinstry RC, Collins DL (2011). Unbiased average "
    "age-appropriate atlases for pediatric studies. NeuroImage 54, 313–327.",
    "Friston KJ, Frith CD, Liddle PF, Dolan RJ, Lammertsma AA, Frackowiak RSJ (1990). The relationship "
    "between global and local changes in PET scans. Journal of Cerebral Blood Flow and Metabolism 10, "
    "458–466.",
    "Friston KJ, Frith CD, Liddle PF, Frackowiak RSJ (1991). Investigating a network model of word "
    "generation with positron emission tomography. Proceedings of the Royal Society of London B 244, "
    "101–106.",
    "Hampson M, Peterson BS, Skudlarski P, Gatenby JC, Gore JC (2002). Detection of functional connectivity "
    "using temporal correlations in MR images. Human Brain Mapping 15, 247–262.",
    "Hyvärinen A, Smith SM (2013). Pairwise likelihood ratios for estimation of non-Gaussian structural "
    "equation models. Journal of Machine Learning Research 14, 111–152.",
    "Jezzard P, Balaban RS (1995). Correction for geometric distortion in echo planar images from B0 field "
    "variations. Magnetic Resonance in Medicine 34, 65–73.",
    "Ledoit O, Wolf M (2004). A well-conditioned estimator for large-dimensional covariance matrices. "
    "Journal of Multivariate Analysis 88, 365–411.",
    "Lowe MJ, Mock BJ, Sorenson JA (1998). Functional connectivity in single and multislice echoplanar "
    "imaging using resting-state fluctuations. NeuroImage 7, 119–132.",
    "MacKinnon JG, White H (1985). Some heteroskedasticity-consistent covariance matrix estimators with "
    "improved finite sample properties. Journal of Econometrics 29, 305–325.",
    "McIntosh AR, Grady CL, Ungerleider LG, Haxby JV, Rapoport SI, Horwitz B (1994). Network analysis of "
    "cortical visual pathways mapped with PET. Journal of Neuroscience 14, 655–666.",
    "McLaren DG, Ries ML, Xu G, Johnson SC (2012). A generalized form of context-dependent "
    "psychophysiological interactions (gPPI): a comparison to standard approaches. NeuroImage 61, 1277–1286.",
    "Meinshausen N, Meier L, Bühlmann P (2009). p-values for high-dimensional regression. Journal of the "
    "American Statistical Association 104, 1671–1681.",
    "Nichols T, Brett M, Andersson J, Wager T, Poline JB (2005). Valid conjunction inference with the "
    "minimum statistic. NeuroImage 25, 653–660.",
    "Nichols TE, Holmes AP (2002). Nonparametric permutation tests for functional neuroimaging: a primer "
    "with examples. Human Brain Mapping 15, 1–25.",
    "Posse S, Wiese S, Gembris D, et al. (1999). Enhancement of BOLD-contrast sensitivity by single-shot "
    "multi-echo functional MR imaging. Magnetic Resonance in Medicine 42, 87–97.",
    "Qin Y, Sohn M-H, Anderson JR, Stenger VA, Fissell K, Goode A, Carter CS (2003). Predicting the practice"
    " effects on the blood oxygenation level-dependent (BOLD) function of fMRI in a symbolic manipulation "
    "task. Proceedings of the National Academy of Sciences 100, 4951–4956.",
    "Tagamets MA, Horwitz B (1998). Integrating electrophysiological and anatomical experimental data to "
    "create a large-scale model that simulates a delayed match-to-sample human brain imaging study. Cerebral"
    " Cortex 8, 310–320.",
    "Tustison NJ, Avants BB, Cook PA, et al. (2010). N4ITK: improved N3 bias correction. IEEE Transactions "
    "on Medical Imaging 29, 1310–1320.",
    "Tzourio-Mazoyer N, Landeau B, Papathanassiou D, et al. (2002). Automated anatomical labeling of "
    "activations in SPM using a macroscopic anatomical parcellation of the MNI MRI single-subject brain. "
    "NeuroImage 15, 273–289.",
    "Winder R, Cortes CR, Reggia JA, Tagamets MA (2007). Functional connectivity in fMRI: a modeling "
    "approach for estimation and for relating to local circuits. NeuroImage 34, 1093–1107.",
    "Winkler AM, Ridgway GR, Webster MA, Smith SM, Nichols TE (2014). Permutation inference for the general "
    "linear model. NeuroImage 92, 381–397.",
    "Worsley KJ, Marrett S, Neelin P, Vandal AC, Friston KJ, Evans AC (1996). A unified statistical approach"
    " for determining significant signals in images of cerebral activation. Human Brain Mapping 4, 58–73.",
    "Yushkevich PA, Pluta J, Wang H, Wisse LEM, Das S, Wolk D (2016). Fast automatic segmentation of "
    "hippocampal subfields and medial temporal lobe subregions in 3 Tesla and 7 Tesla T2-weighted MRI. "
    "Alzheimer's & Dementia 12, P126–P127.",
    "Zalesky A, Fornito A, Bullmore ET (2010). Network-based statistic: identifying differences in brain "
    "networks. NeuroImage 53, 1197–1207.",
)
_ARTICLE = re.compile(
    r"(?P<author>.+?) \((?P<year>\d{4})\)\. (?P<title>.+)\. (?P<journal>[^.]+?) (?P<volume>\d+)"
    r"(?:(?:, |:)(?P<pages>\w+(?:–\w+)?))?\."
)


def cited(methods: str, given: Iterable[str]) -> list[str]:
    """The `given` works, and those that the text cites by first author and year. Each stands once."""
    works = {_key(work): work for work in given}
    for work in _WORKS:
        surname, year = work.split()[0], re.findall(r"\((\d{4})\)", work)[0]
        if re.search(rf"\b{surname}( et al\.| and [\w']+)? \(?{year}", methods):
            works[_key(work)] = work
    return sorted(works.values())


def bibtex(works: Iterable[str]) -> str:
    """Only the fields that a reference states. One that is no journal article is kept whole, as a note."""
    entries = []
    for work in works:
        kind, fields = "misc", {"note": _escaped(work)}
        if article := _ARTICLE.fullmatch(work):
            kind, fields = (
                "article",
                {name: _escaped(text) for name, text in article.groupdict().items() if text},
            )
            fields["author"] = " and ".join(map(_author, fields["author"].split(", ")))
            fields["title"] = f"{{{fields['title']}}}"  # or a style would lower "fMRI"
        lines = "".join(f"  {name} = {{{text}}},\n" for name, text in fields.items())
        entries.append(f"@{kind}{{{_key(work)},\n{lines}}}\n")
    return "\n".join(entries)


def _key(work: str) -> str:
    """Such as "hampson2002detection"."""
    year_and_word = re.search(r"\((\d{4})\)\. (?:(?:An?|The) )?\w+", work)
    words = (
        [work.split()[0], year_and_word[1], year_and_word[0].split()[-1]] if year_and_word else [work[:30]]
    )
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", "".join(words)).lower())


def _author(name: str) -> str:
    """ "Hampson M" becomes "Hampson, M.", and "Sohn M-H" "Sohn, M.-H."."""
    if name == "et al.":
        return "others"
    surname, _, initials = name.rpartition(" ")
    if not surname or not initials.isupper():
        return f"{{{name}}}"
    dotted = re.sub(r"(\w)", r"\1. ", initials).replace(" -", "-").strip()
    return f"{surname}, {dotted}"


def _escaped(text: str) -> str:
    return re.sub(r"[&%#_$]", r"\\\g<0>", text).replace("–", "--")
