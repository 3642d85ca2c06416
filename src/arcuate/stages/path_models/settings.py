"""Settings of path models, and of the choice of regions by principal components."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from arcuate.core.errors import InputError
from arcuate.core.scope import ALWAYS, RUNS, TIME_SERIES
from arcuate.core.settings import File, Name, Names, Settings, as_list
from arcuate.paths import limits
from arcuate.paths.candidates import ALL
from arcuate.paths.syntax import Term, parse, regions_of, written
from arcuate.timeseries.settings import Cleaning

CONNECTIONS = "connections"


def _lines(value: Any) -> Any:
    return "\n".join(map(str, value)) if isinstance(value, list) else value


def _parsed(text: str) -> str:
    parse(text)
    return text


def _named_conditions(value: Any) -> Any:
    given = value if isinstance(value, dict) else {str(name): name for name in as_list(value)}
    if not isinstance(value, dict) and len(given) < len(as_list(value)):
        raise InputError("A condition is listed twice", "List each once.")
    return {
        name: entry if isinstance(entry, dict | Condition) else {"during": entry}
        for name, entry in given.items()
    }


def _residuals(value: Any) -> Any:
    for setting in value.values() if isinstance(value, dict) else [value]:
        try:
            variance = 1.0 if setting in ("free", "equal") else float(setting)
        except (TypeError, ValueError):
            raise InputError(f"Residuals cannot be '{setting}'", "Use free, equal or a variance.") from None
        if variance <= 0:
            raise InputError(f"Negative variance: a residual is fixed at {setting}", "It must be above 0.")
    return value


Text = Annotated[str, BeforeValidator(_lines, json_schema_input_type=str | list[str])]
ModelText = Annotated[Text, AfterValidator(_parsed)]
Residual = Literal["free", "equal"] | PositiveFloat
PlannedN = Annotated[int, Field(ge=limits.MIN_OBSERVATIONS, le=limits.MAX_PLANNED_N)]


class Group(Settings):
    """One group's data, as a file."""

    matrix: File | None = None
    """A correlation or covariance matrix, with region names in its first row and column."""
    n: int | None = Field(None, ge=limits.MIN_OBSERVATIONS, le=10**9)
    """The number of independent observations behind the matrix."""
    table: File | None = None
    """A row for each subject and a column for each region. A `subject` column pairs people across groups."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.matrix is None) == (self.table is None):
            raise InputError("A group needs either `matrix` or `table`", "Give exactly one.")
        if self.matrix and self.n is None:
            raise InputError("A matrix needs `n`", "Give the number of subjects behind it.")
        if self.table and self.n is not None:
            raise InputError("A table's n is its number of rows", "Remove `n`.")
        return self


class Condition(Settings):
    """The volumes of one side of a comparison."""

    during: Names = Field(min_length=1)
    """Volumes in any of these conditions."""
    without: Names = []
    """Leave out volumes that are also in these conditions."""


class Compare(Settings):
    """Which parts of the study's data are compared. These keys are crossed; none gives one group."""

    split: Name | None = None
    """The data to use; all of them by default."""
    conditions: Annotated[
        dict[Name, Condition],
        BeforeValidator(_named_conditions, json_schema_input_type=Names | dict[Name, Names | Condition]),
    ] = {}
    """A list of conditions, or a name for each set of them. Where one lies within another, the wider one
    keeps only the rest of its time."""
    groups: Names = []
    """Groups of subjects, as `data` defines them."""
    splits: Names = []
    """Splits that share no volumes, such as two sessions, in place of `split`."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if self.split and self.splits:
            raise InputError("`split` and `splits` are both given", "Keep one.")
        if len(set(self.groups)) < len(self.groups) or len(set(self.splits)) < len(self.splits):
            raise InputError("A group or split is listed twice", "List each once.")
        return self

    @property
    def tested_splits(self) -> list[str | None]:
        return [*self.splits] or [self.split]


class GroupedData(Settings):
    groups: Annotated[dict[Name, Group], ALWAYS] = Field({}, max_length=limits.MAX_GROUPS)
    """Data from files, by group. Without it, the study's own data are used."""
    compare: Annotated[Compare | None, RUNS] = None
    """The conditions, groups or splits of the study's data."""
    cleaning: Annotated[Cleaning | None, TIME_SERIES] = None
    """Time series: by default as under `connectivity`."""
    settle_s: Annotated[float | None, TIME_SERIES] = Field(None, ge=0)
    """Time series: left out at the start of each block. By default as under `connectivity`, and blocks too
    short for that are taken whole, 5 s late."""
    exploratory: Annotated[bool, ALWAYS] = False
    """Allow regions that these same data selected. The findings are then labelled as exploratory."""
    missing: Annotated[Literal["refuse", "complete"], ALWAYS] = "refuse"
    """`complete` fills a matrix's missing cells, and reports the results over their feasible range."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.groups and self.compare:
            raise InputError(
                "`groups` and `compare` are both given", "Use `groups` for files, `compare` for `data`."
            )
        return self

    @property
    def comparison(self) -> Compare:
        return self.compare or Compare()


class Nested(Settings):
    """A test against a model that differs in one of three ways."""

    add: ModelText | None = None
    """These further terms."""
    drop: ModelText | None = None
    """Without these terms."""
    model: ModelText | None = None
    """A whole other model of the same regions."""
    paths: Literal["free", "equal"] = "free"
    """Whether both models have their paths free in each group, or equal across groups."""

    @model_validator(mode="after")
    def _one_change(self) -> Self:
        if sum(text is not None for text in (self.add, self.drop, self.model)) != 1:
            raise InputError("A nested test needs exactly one of `add`, `drop` and `model`")
        return self


class PathSearch(Settings):
    """A search for further connections. With `halvings`, `split` or `groups`, each is proposed in some data
    and tested in others. With none they are only suggested, and the tested model stays as written."""

    allowed: Text
    """The paths that anatomy allows, in model syntax. `all` is every path between the model's regions, and
    `connections` both directions of each confirmed connection."""
    halvings: int = Field(0, ge=0, le=limits.MAX_HALVINGS)
    """How often to divide the subjects at random, to propose in one half and test in the other."""
    split: Name | None = None
    """The split to search in. It must share no volumes with the tested data."""
    groups: dict[Name, Group] = {}
    """Other files to search in, for the same groups."""
    alpha: float = Field(0.05, gt=0, lt=1)
    """The chance of confirming any false connection."""

    @model_validator(mode="after")
    def _readable(self) -> Self:
        if self.allowed not in (CONNECTIONS, ALL):
            parse(self.allowed)
        if sum(map(bool, (self.split, self.groups, self.halvings))) > 1:
            raise InputError("A search has more than one of `split`, `groups` and `halvings`", "Keep one.")
        return self

    @property
    def is_tested(self) -> bool:
        return bool(self.split or self.groups or self.halvings)


class PathModel(GroupedData):
    """A path model, fitted with its paths free in each group and equal across groups."""

    model: ModelText | None = None
    """The paths in lavaan syntax, such as `broca ~ wernicke`. `lag(broca)` is that region one volume earlier,
    `a:b` an interaction, and `through := a*b` an effect to test. A source may be a condition."""
    regions: Names = []
    """Regions for a search to connect, in place of `model` or beyond those that it names."""
    predictor: Name | None = None
    """Time series: a numeric column of the participants table, or `mean_fd`. The slope of each subject's
    paths on it is tested, or with `compare.groups` the difference between the groups' slopes."""
    baseline: Name | None = None
    """Time series: the first of `compare.splits`. The change in each subject's paths is then compared between
    people given its own baseline, which suits groups that were assigned at random."""
    covariates: Names = Field(default_factory=list)
    """Time series: columns of the participants table, or `mean_fd`, that the tests of each subject's paths
    adjust for. By default groups and slopes are adjusted for motion, where that is known."""
    residuals: Annotated[Residual | dict[Name, Residual], BeforeValidator(_residuals)] = "free"
    """Residual variances: `free`, `equal` across groups or a fixed value; or one of these for each region and
    for `default`."""
    standardize: bool | None = None
    """Analyse correlations instead of covariances. By default only for the study's own data with fixed
    residuals, whose units are arbitrary."""
    fix: Names = []
    """Earlier path models, whose paths join this one at their estimates."""
    pool: bool | Literal["auto"] = False
    """Draw, and hand to `fix`, the model with equal paths. `auto` does so at a calibrated p above 0.05."""
    subsets: dict[Name, ModelText] = {}
    """Named sets of paths, each tested for a difference as a whole."""
    nested: dict[Name, Nested] = {}
    """Named tests of added or dropped paths."""
    rivals: dict[Name, ModelText] = {}
    """Other models of the same regions, ranked with this one by their fit to held-out people."""
    each_path: bool | Literal["auto"] = "auto"
    """Test each path's difference, with Holm's correction. `auto` does so for up to 40 paths."""
    search: PathSearch | None = None
    """Look for further paths."""
    power: Annotated[list[PlannedN], BeforeValidator(as_list, json_schema_input_type=int | list[int])] = []
    """Planned sizes of each group, at which to estimate the power of the difference test."""
    resample: Literal["auto", "subjects", "blocks"] = "auto"
    """Time series: the unit that is resampled. `auto` takes subjects if there are enough to permute."""
    studentize: bool = True
    """Time series of several subjects: measure differences against the variation between subjects. False
    permutes chi-square, which presumes that the groups vary equally."""
    resamples: int = Field(2000, ge=19, le=limits.MAX_RESAMPLES)
    """Resamples for each calibrated p. Intervals use as many, up to 2,000."""
    starts: int = Field(10, ge=1, le=limits.MAX_STARTS)
    """Starting points for each fit, to expose local minima."""
    cross_check: bool = True
    """Refit with semopy, and record the agreement."""
    positions: dict[Name, tuple[float, float]] = {}
    """Where the diagram draws each region, as [right, up] in any units. By default, at the centres of spheres
    and boxes, or else in the order of the paths."""
    sides: tuple[Name, Name] | None = None
    """Labels for the left and right edges of a diagram with `positions`, such as [posterior, anterior]."""

    @property
    def text(self) -> str:
        """The model, with a variance for each region that it does not name."""
        named = regions_of(parse(self.model)) if self.model else []
        lines = [written(Term(False, name, name)) for name in sorted(set(self.regions)) if name not in named]
        return "\n".join(filter(None, [self.model, *lines]))

    @property
    def standardizes(self) -> bool:
        """`standardize`, with its default filled in."""
        if self.standardize is not None:
            return self.standardize
        residuals = self.residuals.values() if isinstance(self.residuals, dict) else [self.residuals]
        return not self.groups and any(not isinstance(residual, str) for residual in residuals)

    @model_validator(mode="after")
    def _has_a_model(self) -> Self:
        if not self.model and not (self.regions and self.search):
            raise InputError("`model` is missing", "Add it, or give `regions` and a `search`.")
        return self


class Components(GroupedData):
    """Principal components with varimax rotation in each group, to see which regions vary together."""

    sets: dict[Name, Names] = {}
    """Named sets of regions, such as the hemispheres, each analysed alone. By default, all regions except
    those that some runs lack."""
    keep: int | None = Field(None, ge=1)
    """How many components to rotate; by default those with an eigenvalue above 1."""
    threshold: float = Field(0.5, gt=0, lt=1)
    """A region is selected on a component if its absolute loading is at least this."""


class PathModelKeys(Settings):
    region_components: Annotated[dict[Name, Components], ALWAYS] = {}
    """Principal component analyses that help to choose the regions of a path model, by name."""
    path_models: Annotated[dict[Name, PathModel], ALWAYS] = {}
    """Stacked path models, by name."""
