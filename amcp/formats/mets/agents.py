"""Who took part: amcp, the archive, the people who answered decisions, and the agents of imported events."""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate

from amcp import __version__
from amcp.formats.mets import premis
from amcp.script import Agent, Answer, Event, Site

SOFTWARE = Agent("preservation system", f"amcp-{__version__}", "amcp", "software")

AgentKey = tuple[str, str]


class Agents:
    def __init__(self, site: Site, answers: Iterable[Answer] = ()) -> None:
        first_answers: dict[str, str] = {}
        for answer in answers:
            if answer.user:
                first_answers.setdefault(answer.user, answer.time)
        people = [Agent("amcp user", user, user, "person") for user in first_answers]
        always = [
            SOFTWARE,
            Agent("repository code", site.organization_code, site.organization, "organization"),
        ]
        self._own = {agent[:2]: premis.agent(agent) for agent in always + people}
        self._answer_times = list(first_answers.values())
        self._links = list(
            accumulate(map(premis.agent_link, people), initial="".join(map(premis.agent_link, always)))
        )

    def links(self, event: Event) -> str:
        """The XML that links an event to its agents.

        A person is linked to the events that followed their first answer, not to those before it.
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
