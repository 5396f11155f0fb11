"""The first screen, and the whole list behind each of its parts."""

from heatprice.web.listing import Paged, matches
from heatprice.web.quality import DataProblems
from heatprice.web.replies import Query, Screen
from heatprice.web.worklist import Topic, Worklist
from heatprice.workspace.state import State

_SHOWN = 5


def overview(state: State) -> Screen:
    worklist = Worklist(state, state.workspace.tariffs.files)
    return Screen(
        "overview",
        worklist=worklist,
        items={topic.value: worklist.about(topic) for topic in Topic},
        problems=DataProblems(state),
        shown=_SHOWN,
        has_tariffs=bool(state.workspace.tariffs.files),
    )


def topic_list(state: State, topic: Topic, query: Query) -> Screen:
    worklist = Worklist(state, state.workspace.tariffs.files)
    found = [each for each in worklist.about(topic) if matches(query, each.tariff, each.name)]
    return Screen("worklist", topic=topic, worklist=worklist, paged=Paged.of(found, query, 10))
