"""A workflow as Mermaid or Graphviz text, with link ids as node ids."""

import re
from collections.abc import Iterator

from amcp.workflow.graph import Edge, Graph
from amcp.workflow.model import Link

_MERMAID_WORDS = re.compile(
    r"^(end|graph|subgraph|flowchart|style|class|classDef|click|call|default)(?=$|\W)"
)


def arrows(graph: Graph) -> Iterator[tuple[Link, str, Edge]]:
    """From, to and why. A failure that is only inherited is drawn once a chain, from its first script."""
    drawn = set()
    for link in graph.links.values():
        for edge in graph.edges(link):
            target = graph.resolve(edge.target, link)
            inherited = edge.on_failure and not link.on_failure
            key = (graph.chain_names[link.id] if inherited else link.id, target, edge.label)
            if target and key not in drawn:
                drawn.add(key)
                yield link, target, edge


def as_mermaid(graph: Graph) -> str:
    def node(link_id: str) -> str:
        return _MERMAID_WORDS.sub(r"\1_", re.sub(r"[^\w-]|-(?=-|$)", "_", link_id))

    def text(words: str) -> str:
        return '"' + re.sub(r'["#<>&`\n]', lambda match: f"#{ord(match.group())};", words) + '"'

    lines = ["flowchart TD"]
    for number, (name, chain) in enumerate(graph.workflow.chains.items()):
        if chain.links:
            lines.append(f"  subgraph chain_{number} [{text(chain.description or name)}]")
            for link in chain.links:
                shape = "{{{}}}" if link.is_decision else "[[{}]]" if link.for_each_file else "[{}]"
                lines.append(f"    {node(link.id)}{shape.format(text(link.title))}")
            lines.append("  end")
    for link, target, edge in arrows(graph):
        label = f"|{text(edge.label)}|" if edge.label else ""
        lines.append(f"  {node(link.id)} {'-.->' if edge.on_failure else '-->'}{label} {node(target)}")
    return "\n".join(lines) + "\n"


def as_dot(graph: Graph) -> str:
    def text(words: str) -> str:
        return '"' + words.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'

    lines = ["digraph workflow {", "  node [shape=box];"]
    for name, chain in graph.workflow.chains.items():
        lines += [f"  subgraph {text('cluster_' + name)} {{", f"    label={text(chain.description or name)};"]
        for link in chain.links:
            shape = ", shape=diamond" if link.is_decision else ", shape=box3d" if link.for_each_file else ""
            lines.append(f"    {text(link.id)} [label={text(link.title)}{shape}];")
        lines.append("  }")
    for link, target, edge in arrows(graph):
        style = ", style=dashed" if edge.on_failure else ""
        lines.append(f"  {text(link.id)} -> {text(target)} [label={text(edge.label)}{style}];")
    return "\n".join([*lines, "}"]) + "\n"
