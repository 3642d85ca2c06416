"""Everything that relies on Snakemake's private attributes.

pyproject.toml pins Snakemake and its Slurm plugin to the minor releases that this was tested with. Snakemake
is not imported: the Snakefile hands over its `workflow` object.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from arcuate.core.errors import InputError


class Snakemake:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_module: bool = workflow.modifier.parent_modifier is not None
        self.is_main_process: bool = workflow.is_main_process
        """False in a cluster's job, which reads the Snakefile again."""
        self.is_dry_run: bool = workflow.output_settings.dryrun
        self.deployment = {method.name.lower() for method in workflow.deployment_settings.deployment_method}
        if workflow.modifier.path_modifier.modifies_prefixes:
            raise InputError("Arcuate's paths take no `prefix`", "Set `results` in the module's `config`.")

    @property
    def is_touching(self) -> bool:
        return bool(self._workflow.touch)

    @property
    def cluster(self) -> str | None:
        """The name of the executor, if jobs leave this machine."""
        return self._workflow.executor_plugin.name if self._workflow.non_local_exec else None

    @property
    def submitting_folder(self) -> str:
        return str(self._workflow.workdir_init)

    @contextmanager
    def completing_rules(
        self, complete: Callable[[Any], None], adjust: Callable[[Any, Any], None]
    ) -> Iterator[None]:
        """While rules are read, `complete` adds to each one's directives, and `adjust` amends its resources.

        Snakemake applies `--set-resources` and `use rule … with` between the two, as to any rule.
        """
        define, defaults = self._workflow.rule, self._workflow.resource_settings._parsed_default_resources

        def rule(**place: Any) -> Callable[[Any], Any]:
            def decorate(directives: Any) -> Any:
                inputs = directives.input or self._workflow.input()(directives).input
                directives.input = inputs._replace(kwpaths=dict(inputs.kwpaths))
                complete(directives)
                function = define(**place)(directives)
                if name := self._workflow.modifier.avail_rulename(place["name"]):
                    adjust(self._workflow.get_rule(name).resources._data, defaults)
                return function

            return decorate

        self._workflow.rule = rule
        try:
            yield
        finally:
            self._workflow.rule = define

    def force(self, files: Iterable[str]) -> None:
        """Have these files made again, if the run needs them."""
        self._workflow.dag.forcefiles.update(files)

    def outputs(self, *, only_due: bool) -> Iterator[str]:
        """The first output of each job that the targets need, or of those that are about to run."""
        dag = self._workflow.dag
        return (str(job.output[0]) for job in (dag.needrun_jobs() if only_due else dag.jobs) if job.output)

    def around_run(
        self, before: Callable[[], None], start: Callable[[], None], after: Callable[[], None]
    ) -> None:
        """Call `start` before the first job, and the others around any run that succeeds, even an empty one.

        A module's `onstart` and `onsuccess` would be ignored.
        """
        workflow, execute = self._workflow, self._workflow.execute

        def run(*arguments: Any, **settings: Any) -> None:
            if self.is_dry_run:
                execute(*arguments, **settings)
                return
            if workflow.execution_settings.no_hooks:
                raise InputError("Arcuate's jobs are prepared by a hook", "Leave out `--no-hooks`.")
            users_start = workflow._onstart

            def onstart(log: Any) -> None:
                users_start(log)
                start()

            workflow._onstart = onstart
            before()
            execute(*arguments, **settings)
            if not (self.is_touching or workflow.remote_execution_settings.immediate_submit):
                after()

        workflow.execute = run

    def watch_slurm(self, on_failure: Callable[[str, list[str], Any], None]) -> None:
        """Call `on_failure` with the plugin's message, the rules and the resources of a job that is given up.

        One that could not be submitted is given up at once.
        """
        from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

        executor = self._workflow.scheduler._executor
        submit, report = executor.run_job, executor.report_job_error

        def run_job(job: Any) -> None:
            try:
                submit(job)
            except AttributeError as error:  # the plugin's own handler fails on a group, and the run hangs
                executor._report_job_error_threadsafe(SubmittedJobInfo(job), str(error.__context__ or error))

        def report_job_error(submitted: Any, msg: str | None = None, **details: Any) -> None:
            job = submitted.job
            if submitted.external_jobid is None or job.attempt > job.restart_times:
                rules = sorted({part.rule.name for part in (job if job.is_group() else [job])})
                on_failure(msg or "", rules, job.resources)
                job.attempt = job.restart_times + 1
            report(submitted, msg, **details)

        executor.run_job, executor.report_job_error = run_job, report_job_error
