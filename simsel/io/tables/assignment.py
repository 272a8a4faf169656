"""Gives each column that varies a role, or refuses the table and proposes options.

The user's options come first, then what a tool's recogniser knows, then names, and last the
pattern of the values. Results are never pooled over a factor: it must become a setting, a task or a
replication. The proposals are only candidates, which `advice.py` tries before any is shown.
"""

from simsel import _checks as checks
from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables import factors, shapes
from simsel.io.tables.counters import find_counters, refuse_cycles, refuse_rising
from simsel.io.tables.layout import Choices, Layout, keys_of, named_layout
from simsel.io.tables.metrics import metrics_in_names, refuse_metrics
from simsel.io.tables.steps import count_runs_once, keep_last_if_steps
from simsel.io.tables.summaries import is_spread_or_limit, refuse_statistics
from simsel.io.tables.table import Column, Offer, Table, TableError, titles


def assign_roles(table: Table, given: Choices) -> Layout:
    try:
        return _assigned(table, given)
    except TableError as refusal:
        is_open = refusal.offers and given.system is None and given.response is None
        if not is_open or any(map(factors.names_systems, table.columns)):
            raise
        # The systems may be in the columns' names, each joined to a metric.
        metrics = [Offer({"response": name}) for name in metrics_in_names(table)]
        raise TableError(refusal.cause, *metrics[:3], *refusal.offers) from None


def _assigned(table: Table, given: Choices) -> Layout:
    if given.layout is not None:
        checks.one_of("layout", given.layout, ("wide", "long", "rows"))
    layout = named_layout(table, given)
    has_outputs = table.is_long or any(column.role == "output" for column in table.columns)
    layout.counters = find_counters(table, layout, _free(table, layout), given, has_outputs)
    free = _free(table, layout)

    files = [column for column in table.columns if column.role == "source"]
    if not layout.system and (given.layout is None or not files):
        layout.system = _known_systems(table, layout, free)
    if has_outputs or (files and layout.system and not given.layout):
        layout.shape = "long"
    layout.shape = layout.shape or shapes.find_shape(table, layout, free)

    if layout.shape == "wide" and given.layout is None and not table.usual_response:
        measures = [column for column in free if roles.is_numeric(column)]
        try:
            refuse_statistics(measures)
            refuse_metrics(table, measures)
        except TableError:
            if not given.every_output:
                raise
            return Layout("long", measures[:1], layout.counters, [], measures[1:], layout.task)
    if layout.shape == "long":
        _assign_long(table, layout, given, has_outputs)
    else:
        _assign_side_by_side(table, layout, given)
    return layout


def _free(table: Table, layout: Layout) -> list[Column]:
    """Return the columns that still need a role."""
    taken = set(layout.columns)
    return [
        column
        for column in table.columns
        if column not in taken and column.role in (None, "replication", "picked")
        # Spreadsheets save dates as numbers, which must not pass for results.
        if not called.is_called(called.DATE, column.name)
    ]


def _known_systems(table: Table, layout: Layout, free: list[Column]) -> list[Column]:
    """Return the settings that vary. Files' names are the systems unless they name their own."""
    unnamed = [column for column in table.columns if column not in layout.columns]
    varied = [each for each in unnamed if each.role == "setting" and roles.n_distinct(each) > 1]
    files = [each for each in unnamed if each.role == "source"]
    if table.needs_settings and not varied and not files:
        return [each for each in unnamed if each.role == "setting"]
    if varied or not files:
        return varied
    n_files = roles.n_distinct(*files)
    if n_files == len(table.rows) and any(map(roles.repeats_levels, free)):
        return []  # A file for each run.
    for column in free:
        if factors.names_systems(column) and roles.n_distinct(column) > 1:
            return []
    return files


def _assign_side_by_side(table: Table, layout: Layout, given: Choices) -> None:
    free = _free(table, layout)
    if layout.shape == "rows":
        if layout.task:
            raise TableError("With a row for each system, no column can name the tasks.")
        layout.system = layout.system or factors.row_labels(free)
    # A column with any number in it is kept, so that its other cells are refused, not ignored.
    layout.results = [each for each in _free(table, layout) if roles.has_amounts(each)]
    if table.usual_response is not None and layout.shape == "wide":
        # One metric was picked, so a column that is not one of its systems is no rival.
        picked = [each for each in layout.results if each.role == "picked"]
        layout.results = picked or layout.results
    if not layout.results:
        raise TableError(f"No column holds results as numbers. There are: {titles(table.columns)}.")
    if layout.shape == "rows":
        if given.layout is None and layout.system:
            shapes.refuse_metrics_down_rows(table, layout)
        else:
            refuse_statistics(layout.results)
        return
    if given.replication is None:
        refuse_rising(table, layout.results)
        if given.layout is None and not layout.task:
            refuse_cycles(layout.counters)
    if not layout.task and given.replication is None:
        layout.task = factors.find_factors(table, layout, _free(table, layout))
        _warn_of_guessed_tasks(table, layout.task)


def _assign_long(table: Table, layout: Layout, given: Choices, has_outputs: bool) -> None:
    known = [column for column in table.columns if column.role == "output"]
    measures = known or _free(table, layout)
    measures = [each for each in measures if each not in layout.columns and roles.is_numeric(each)]
    layout.results = layout.results or [c for c in measures if c.name == table.usual_response]
    has_settings = any(column.role == "setting" for column in table.columns)
    is_monitor = bool(known) and not any(each.is_text for each in _free(table, layout))
    if not (layout.system or has_settings or is_monitor):
        has_response = bool(layout.results) or has_outputs
        layout.system = _find_systems(table, layout, has_response)
    if not layout.system and given.replication is None:
        refuse_cycles(layout.counters)

    measures = [column for column in measures if column not in layout.columns]
    if not layout.results and len(measures) == 1:
        layout.results = measures
    _place_factors(table, layout, given)
    measures = [column for column in measures if column not in layout.columns]
    if not layout.results:
        layout.results = measures[:1] if given.every_output else []
        layout.results = layout.results or [_only_response(measures, layout)]
    layout.others = [column for column in measures if column not in layout.results]
    if given.replication != "none":
        count_runs_once(table, layout, given)
    if not given.is_for_a_study:
        table.warnings += factors.doubtful_outputs(table, layout)


def _find_systems(table: Table, layout: Layout, has_response: bool) -> list[Column]:
    """Return what names the systems, unless several columns could."""
    free = _free(table, layout)
    named = [column for column in free if factors.names_systems(column)]
    # A name that every row shares, such as the one model of a sweep, tells nothing apart.
    varied = [column for column in named if roles.n_distinct(column) > 1]
    if varied:
        # An id and a name for the same thing are one system, and the name reads better.
        together = roles.n_distinct(*varied)
        enough = [column for column in varied if roles.n_distinct(column) == together]
        if enough:
            return sorted(enough, key=roles.is_numeric)[:1]
        usual = [column for column in varied if called.is_called(called.SYSTEM, column.name)]
        return usual or varied[:1]

    found = [column for column in free if factors.is_text_factor(column)]
    if has_response or not found:
        found += [each for each in free if roles.is_numeric(each) and roles.repeats_levels(each)]
    if len(found) > 1:
        designed = factors.find_factors(table, layout, found) or found
        found = [column for column in designed if not factors.names_tasks(column)] or designed
    if len(found) > 1:
        raise TableError(
            f"Any of {titles(found)} could name the systems.",
            Offer({"system": keys_of(found)}),
            *(_offer_of(each, [other for other in found if other is not each]) for each in found),
            *(Offer({"system": each.key}) for each in found),
        )
    return found or named[:1] or factors.row_labels(free)


def _offer_of(system: Column, tasks: list[Column]) -> Offer:
    return Offer({"system": system.key, "task": keys_of(tasks)})


def _place_factors(table: Table, layout: Layout, given: Choices) -> None:
    """Give a role to each column that divides the rows of one system by design."""
    if given.is_for_a_study and given.system is not None:
        return
    if given.replication != "none":
        keep_last_if_steps(table, layout, given)
    taken = set(layout.columns)
    free = [each for each in table.columns if each not in taken]
    left = factors.find_factors(table, layout, free)
    if not left:
        return
    if given.replication == "none" and given.system is not None:
        table.warnings.append(
            f"Rows of one system differ in {titles(left)}, and count as independent replications."
        )
        return

    tasks = [column for column in left if factors.names_tasks(column)]
    # Once the user has said what the systems are, only tasks are left for a factor to be.
    is_settled = tasks == left or (given.system is not None and not tasks)
    can_be_tasks = layout.system and not layout.task and not given.is_for_a_study
    if is_settled and can_be_tasks and factors.n_shared(layout.system, left) > 1:
        layout.task = left
        _warn_of_guessed_tasks(table, left)
        return

    cause = f"Rows of one system differ in {titles(left)}."
    if is_settled and can_be_tasks:
        cause += " Fewer than two of its values are shared by all systems."
    settings = [column for column in left if column not in tasks] or left
    system = keys_of(layout.system)
    offers = [Offer({"system": system + keys_of(settings)})]
    is_crossed = bool(system) and factors.n_shared(layout.system, layout.task + left) > 1
    if is_crossed or (system and tasks):
        offers.insert(0, Offer({"system": system, "task": keys_of(layout.task + left)}))
    for column in settings:
        if not roles.is_numeric(column) and system and given.system is None:
            rest = [each for each in layout.system + layout.task + left if each is not column]
            offers.append(_offer_of(column, rest))
    if not is_crossed and not tasks:
        counters = [each for each in layout.counters if roles.numbers_replications(each)]
        offers.append(Offer({"replication": keys_of(left + counters)}))
    raise TableError(cause, *offers)


def _warn_of_guessed_tasks(table: Table, tasks: list[Column]) -> None:
    if not all(map(factors.names_tasks, tasks)):
        table.warnings.append(
            f"Rows of one system differ in {titles(tasks)}, so each value is taken for a task. "
            "Name it as the task to confirm that, or as part of the system if it is a setting."
        )


def _only_response(measures: list[Column], layout: Layout) -> Column:
    measures = [column for column in measures if not is_spread_or_limit(column)] or measures
    measures = [column for column in measures if roles.n_distinct(column) > 1] or measures
    if len(measures) > 1 and layout.system:
        # What never changes within a system is one of its settings.
        n_systems = roles.n_distinct(*layout.system)
        varied = [each for each in measures if roles.n_distinct(*layout.system, each) > n_systems]
        measures = varied or measures
    if not measures:
        raise TableError(
            "No column holds results as numbers, beside those of the systems and replications."
        )
    if len(measures) == 1:
        return measures[0]
    offers = [Offer({"response": column.key}) for column in factors.likeliest_results(measures)]
    is_known = [each.role or factors.names_systems(each) for each in layout.system]
    if layout.system and not any(is_known):
        offers.append(Offer({"layout": "wide"}))
    raise TableError(f"Any of {titles(measures)} could be the result.", *offers)
