"""The methods paragraph of preprocessing."""

from arcuate.core.words import listed
from arcuate.stages.preprocess.settings import Censor, Preprocess
from arcuate.stages.preprocess.source import Origin

_NIIMATH = (
    "Rorden C, Webster M, Drake C, Jenkinson M, Clayden JD, Li N, Hanayik T (2024). niimath and fslmaths: "
    "replication as a method to enhance popular neuroimaging tools. Aperture Neuro 4."
)
_POWER = (
    "Power JD, Barnes KA, Snyder AZ, Schlaggar BL, Petersen SE (2012). Spurious but systematic correlations "
    "in functional connectivity MRI networks arise from subject motion. NeuroImage 59, 2142–2154."
)
_CONFOUNDS = {
    "motion": "six motion parameters",
    "motion24": "24 motion regressors",
    "global_signal": "the global signal",
    "simple": "24 motion regressors, the means of white matter and CSF, and cosine drifts",
    "wm_csf": "the means of white matter and CSF",
    "acompcor": "five principal components of white matter and CSF (Behzadi 2007) with cosine drifts",
}


def methods(
    settings: Preprocess, origin: Origin, voxel_mm: tuple[float, ...], routes: set[str], unsteady: bool
) -> str:
    """`routes` are those by which subjects reached the template."""
    voxels = " × ".join(f"{mm:.3g}" for mm in voxel_mm)
    space = {
        "mni": f"{_registration(routes)} The scans were resampled once, by cubic B-splines, "
        f"to {voxels} mm voxels.",
        "given": f"The images were taken to be in {origin.template or 'MNI'} space, with {voxels} mm voxels.",
        "native": f"The images stayed in {origin.template or 'native'} space.",
    }
    outside = "outside the brain, " if settings.mask == "brain" else ""
    confounds = listed(_CONFOUNDS.get(name, f"'{name}'") for name in settings.confounds)
    censor, supplied = settings.censoring, origin.kind == "fmriprep"
    realigned = "Each subject's runs were aligned" if supplied else "Head motion was corrected"
    smooth_mm = settings.smooth or 0
    sentences = {
        "The runs had been preprocessed by another tool.": supplied,
        f"The runs had been smoothed by {origin.smoothed_mm:g} mm FWHM.": origin.smoothed_mm,
        f"The first {settings.drop} volumes of each run were discarded.": settings.drop,
        "Slices were interpolated to the middle of each volume's acquisition.": settings.slice_timing,
        f"{realigned} by rigid registration with niimath (Rorden 2024).": settings.realign,
        "Runs with a field map were corrected for distortion (Jezzard 1995).": settings.field_maps,
        "Echoes were combined with weights from each voxel's T2* (Posse 1999).": settings.combine_echoes,
        space[settings.space]: True,
        f"Voxels were left out if they were {outside}below 5% of the largest median, or ever at or below "
        "zero (Hampson 2002).": True,
        f"Each run was scaled to a mean of {settings.scale or 0:g}.": settings.scale,
        f"A Gaussian of {smooth_mm:.3g} mm FWHM smoothed the images within the mask.": smooth_mm,
        "First volumes that had not reached the steady state were censored.": censor.unsteady and unsteady,
        f"Volumes with a standardised DVARS of over {censor.std_dvars} were censored.": censor.std_dvars,
        _censoring(censor): settings.realign or supplied,
        f"The nuisance regressors were {confounds}.": confounds,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if sentence and applies)


def references(settings: Preprocess) -> list[str]:
    """The works that can apply without being cited. The summary finds the others in the text."""
    used = {
        _NIIMATH: settings.realign or settings.space == "mni",
        _POWER: settings.censoring.displacement_mm,
    }
    return [reference for reference, cited in used.items() if cited]


def _registration(routes: set[str]) -> str:
    template = "the ICBM 152 template (2009a; Fonov 2011)"
    if "nonlinear" in routes:
        others = " Where it was missing or fitted poorly, registration was affine." if len(routes) > 1 else ""
        return (
            f"Each T1-weighted image was corrected for bias (Tustison 2010) and registered to {template} by "
            "an affine transform and a diffeomorphic warp with greedy (Yushkevich 2016). The scans were "
            f"aligned rigidly to it.{others}"
        )
    route = ", through the T1-weighted image where that gave a good fit" if "T1w" in routes else ""
    return f"Each subject was registered to {template} by an affine transform with niimath{route}."


def _censoring(censor: Censor) -> str:
    limits = [
        text.format(limit)
        for limit, text in (
            (censor.translation_mm, "a shift of over {:g} mm from the run's median position"),
            (censor.rotation_deg, "a rotation of over {:g}°"),
            (censor.displacement_mm, "a framewise displacement of over {:g} mm (Power 2012)"),
        )
        if limit
    ]
    if not limits:
        return ""
    return (
        f"Volumes were censored for {' or '.join(limits)}, and a run was excluded if it lost more than "
        f"{censor.most:.0%} of them."
    )
