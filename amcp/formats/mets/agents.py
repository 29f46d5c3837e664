"""Who took part: amcp, the archive, the people who began or steered a deposit, and imported agents."""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate

from amcp import __version__
from amcp.formats.mets import premis
from amcp.script import Agent, Answer, Event, Site, Task
from amcp.unit import variables

SOFTWARE = Agent("preservation system", f"amcp-{__version__}", "amcp", "software")

AgentKey = tuple[str, str]


class Agents:
    def __init__(self, site: Site, answers: Iterable[Answer] = (), started_by: str = "") -> None:
        first_answers = {started_by: ""} if started_by else {}
        for answer in answers:
            if answer.user:
                first_answers.setdefault(answer.user, answer.time)
        people = [Agent("amcp user", user, user, "person") for user in first_answers]
        always = [
            SOFTWARE,
            Agent("repository code", site.organization_code, site.organization, "organization"),
        ]
        self._own = {agent[:2]: premis.agent(agent) for agent in always + people}
        self._in_order = always + people
        self._answer_times = list(first_answers.values())
        self._links = list(
            accumulate(map(premis.agent_link, people), initial="".join(map(premis.agent_link, always)))
        )

    @classmethod
    def of_task(cls, task: Task) -> "Agents":
        """Answers from before the backlog are not among them: those people have no part in what follows."""
        unit = task.unit
        began = variables.STARTED_AT.of(unit)
        answers = (answer for answer in unit.answers if answer.time >= began)
        return cls(task.site, answers, variables.STARTED_BY.of(unit))

    def behind(self, event: Event) -> tuple[Agent, ...]:
        """The agents that `links` names."""
        yet_to_answer = len(self._answer_times) - bisect_right(self._answer_times, event.time)
        return event.agents or tuple(self._in_order[: len(self._in_order) - yet_to_answer])

    def links(self, event: Event) -> str:
        """The XML that links an event to its agents.

        Whoever began the deposit is linked to all, and another person to those after their first answer.
        """
        if event.agents:
            return "".join(map(premis.agent_link, event.agents))
        return self._links[bisect_right(self._answer_times, event.time)]

    def of(self, events: Iterable[Event]) -> dict[AgentKey, str]:
        """The PREMIS agents to list beside these events."""
        agents = self._own
        for event in events:
            if event.agents:
                agents = agents | {agent[:2]: premis.agent(agent) for agent in event.agents}
        return agents
