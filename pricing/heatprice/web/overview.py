"""The first screen, and the whole list behind each of its parts."""

from heatprice.web.listing import Paged, matching
from heatprice.web.quality import DataProblems
from heatprice.web.replies import Query, Screen
from heatprice.web.worklist import Topic, whole_worklist
from heatprice.workspace.state import State

_SHOWN = 5


def overview(state: State) -> Screen:
    worklist = whole_worklist(state)
    return Screen(
        "overview",
        worklist=worklist,
        items={topic.value: worklist.about(topic) for topic in Topic},
        problems=DataProblems(state),
        shown=_SHOWN,
        has_tariffs=bool(state.workspace.tariffs.files),
    )


def topic_list(state: State, topic: Topic, query: Query) -> Screen:
    worklist = whole_worklist(state)
    found = matching(query, ((e, f"{e.tariff} {e.name}") for e in worklist.about(topic)))
    return Screen("worklist", topic=topic, worklist=worklist, paged=Paged.of(found, query, 10))
