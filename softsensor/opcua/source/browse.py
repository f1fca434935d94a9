"""Walks a server's address space for its variables."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from asyncua import Client, ua

from softsensor.opcua.ids import node_id
from softsensor.opcua.source.readout import Readout, read_out
from softsensor.opcua.source.requests import Batched
from softsensor.opcua.tags import Tag

MAX_NODES = 200_000
MAX_DEPTH = 50
_NODES_AT_ONCE = 50
_PAGE = 1000  # references an answer, which keeps it within a small PLC's message size
_IDLE_PAGES = 20  # in a row with nothing new, and a server is going round in circles

NodeKey = tuple[int, object]


class Variable(NamedTuple):
    tag: Tag
    path: tuple[str, ...]
    readout: Readout


class _Visit(NamedTuple):
    node: ua.NodeId
    path: tuple[str, ...]


@dataclass
class Browser:
    client: Client
    max_nodes: int = MAX_NODES
    gaps: set[str] = field(default_factory=set)
    """Why the list may be incomplete."""
    _uris: Sequence[str] = ()
    # The Server object holds only the server's own diagnostics.
    _seen: set[NodeKey] = field(
        default_factory=lambda: {(0, ua.ObjectIds.ObjectsFolder), (0, ua.ObjectIds.Server)}
    )

    @property
    def nodes_seen(self) -> int:
        return len(self._seen) - 2

    async def variables(self, find: str = "") -> AsyncIterator[list[Variable]]:
        """Those whose tag or path holds `find`, in any letter case, a batch at a time."""
        self._uris = await self.client.get_namespace_array()
        waiting = [_Visit(node_id(ua.ObjectIds.ObjectsFolder), ())]
        while waiting and not self._is_full():
            parents, waiting = waiting[:_NODES_AT_ONCE], waiting[_NODES_AT_ONCE:]
            results = await Batched(self._browse)([parent.node for parent in parents])
            found = []
            for parent, result in zip(parents, results, strict=True):
                async for node, reference in self._children(parent.node, result):
                    child = _Visit(node, (*parent.path, reference.BrowseName.Name or ""))
                    if len(child.path) < MAX_DEPTH:
                        waiting.append(child)
                    else:
                        self.gaps.add(f"what lies deeper than {MAX_DEPTH} levels was left out")
                    if reference.NodeClass == ua.NodeClass.Variable and self._fits(child, find):
                        found.append(child)
            readouts = await read_out(self.client, [child.node for child in found])
            yield [
                Variable(self._tag(child.node), child.path, readout)
                for child, readout in zip(found, readouts, strict=True)
            ]

    def _is_full(self) -> bool:
        if full := self.nodes_seen >= self.max_nodes:
            self.gaps.add(f"the walk stopped at {self.max_nodes:,} nodes")
        return full

    def _fits(self, visit: _Visit, find: str) -> bool:
        # Not the namespace, which would match every tag in it, unless a whole tag is pasted.
        tag = self._tag(visit.node)
        texts = tag.text if ";" in find else tag.text.partition(";")[2], "/".join(visit.path)
        return any(find.casefold() in text.casefold() for text in texts)

    def _tag(self, node: ua.NodeId) -> Tag:
        index = node.NamespaceIndex
        uri = self._uris[index] if 0 < index < len(self._uris) else None
        return Tag(uri if uri and self._uris.index(uri) == index else index, node.Identifier)

    async def _browse(self, nodes: list[ua.NodeId]) -> list[ua.BrowseResult]:
        descriptions = [
            ua.BrowseDescription(
                NodeId=node,
                BrowseDirection=ua.BrowseDirection.Forward,
                ReferenceTypeId=node_id(ua.ObjectIds.HierarchicalReferences),
                IncludeSubtypes=True,
                NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
                ResultMask=ua.BrowseResultMask.All,
            )
            for node in nodes
        ]
        return await self.client.uaclient.browse(
            ua.BrowseParameters(RequestedMaxReferencesPerNode=_PAGE, NodesToBrowse=descriptions)
        )

    async def _children(
        self, parent: ua.NodeId, result: ua.BrowseResult
    ) -> AsyncIterator[tuple[ua.NodeId, ua.ReferenceDescription]]:
        """Those not met before, from every page."""
        listed: set[NodeKey] = set()
        idle_pages, may_restart = 0, True
        while idle_pages < _IDLE_PAGES:
            if not result.StatusCode.is_good():
                if not may_restart:
                    self.gaps.add(f"some nodes answered {result.StatusCode.name}")
                    return
                # A server keeps few continuation points, so a node may succeed on its own.
                (result,), may_restart = await self._browse([parent]), False
                listed.clear()
                continue
            known = len(listed)
            for reference in result.References or ():
                listed.add((reference.NodeId.NamespaceIndex, reference.NodeId.Identifier))
                if node := self._new_node(reference):
                    yield node, reference
            idle_pages = 0 if known < len(listed) <= self.max_nodes else idle_pages + 1
            if not result.ContinuationPoint or self._is_full():
                return
            (result,) = await self.client.uaclient.browse_next(
                ua.BrowseNextParameters(False, [result.ContinuationPoint])
            )
        self.gaps.add("the server's list of some nodes' children never ended")

    def _new_node(self, reference: ua.ReferenceDescription) -> ua.NodeId | None:
        target = reference.NodeId
        uri = getattr(target, "NamespaceUri", None)
        if getattr(target, "ServerIndex", 0) or (uri and uri not in self._uris):
            return None  # on another server
        is_property = reference.ReferenceTypeId == node_id(ua.ObjectIds.HasProperty)
        if is_property and reference.BrowseName.NamespaceIndex == 0:
            return None  # such as EURange
        index = self._uris.index(uri) if uri else target.NamespaceIndex
        if (index, target.Identifier) in self._seen or self._is_full():
            return None
        self._seen.add((index, target.Identifier))
        return node_id(target.Identifier, index)
