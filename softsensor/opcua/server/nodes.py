"""Builds the address space: an object for each sensor, with an AnalogItem for each estimate."""

from collections.abc import Container, Mapping

from asyncua import Server, ua
from asyncua.common.structures104 import new_enum

from softsensor.models.signals import Signal
from softsensor.opcua.ids import node_id
from softsensor.opcua.server.units import unit_information
from softsensor.opcua.tags import NAMESPACE
from softsensor.sensor.estimate import Health

_IDS = ua.ObjectIds


class AddressSpace:
    def __init__(self, server: Server, namespace: int, health_type: ua.NodeId) -> None:
        self.spans: dict[ua.NodeId, float] = {}
        self._nodes: dict[str, list[ua.NodeId]] = {}
        self._server = server
        self._namespace = namespace
        self._health_type = health_type

    @classmethod
    async def create(cls, server: Server) -> "AddressSpace":
        namespace = await server.register_namespace(NAMESPACE)
        names = [state.name for state in Health]
        health = await new_enum(server, namespace, "DeviceHealthEnumeration", [*names])
        await health.add_property(  # where clients from before OPC UA 1.04 look for the names
            node_id(0, namespace),
            ua.QualifiedName("EnumStrings", 0),
            [ua.LocalizedText(name) for name in names],
        )
        return cls(server, namespace, health.nodeid)

    def node(self, *path: str) -> ua.NodeId:
        return node_id(".".join(path), self._namespace)

    async def add_sensor(self, sensor: str, signals: Mapping[str, Signal | None]) -> None:
        items = [
            ua.AddNodesItem(
                ParentNodeId=node_id(_IDS.ObjectsFolder),
                ReferenceTypeId=node_id(_IDS.Organizes),
                RequestedNewNodeId=self.node(sensor),
                BrowseName=ua.QualifiedName(sensor, self._namespace),
                NodeClass=ua.NodeClass.Object,
                NodeAttributes=ua.ObjectAttributes(DisplayName=ua.LocalizedText(sensor)),
                TypeDefinition=node_id(_IDS.BaseObjectType),
            ),
            self._variable((sensor, "Health"), None, self._health_type),
            self._variable((sensor, "Health", "Reason"), None, node_id(_IDS.String)),
        ]
        for name, signal in signals.items():
            owner, _, child = name.rpartition(".")
            path = (
                (sensor, owner, child)
                if child == "Forecast" and owner in signals
                else (sensor, name)
            )
            # An AnalogItem must have a range, and a named state may have none.
            kind = _IDS.AnalogItemType if signal else _IDS.DataItemType
            items.append(self._variable(path, None, node_id(_IDS.Double), kind))
            for child in ("StdDev", "MeasurementAge"):
                items.append(self._variable((*path, child), None, node_id(_IDS.Double)))
            if signal:
                self.spans[self.node(*path)] = signal.span
                for child, value, data_type in (
                    ("EURange", ua.Range(*signal.range), _IDS.Range),
                    ("EngineeringUnits", unit_information(signal.unit), _IDS.EUInformation),
                ):
                    items.append(
                        self._variable((*path, child), value, node_id(data_type), _IDS.PropertyType)
                    )
        space = self._server.iserver.aspace
        kept = {item.RequestedNewNodeId for item in items}
        await self.remove_sensor(sensor, kept)
        for item in items:
            if item.RequestedNewNodeId not in space:
                (await self._server.iserver.isession.add_nodes([item]))[0].StatusCode.check()
            elif item.TypeDefinition == node_id(_IDS.PropertyType):
                data = ua.DataValue(item.NodeAttributes.Value)
                await self._server.write_attribute_value(item.RequestedNewNodeId, data)
        self._nodes[sensor] = [*kept]

    async def remove_sensor(self, sensor: str, kept: Container[ua.NodeId] = ()) -> None:
        space = self._server.iserver.aspace
        gone = ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(ua.StatusCodes.BadNodeIdUnknown)))
        for node in self._nodes.pop(sensor, ()):
            if node not in kept:
                await self._server.write_attribute_value(node, gone)
                for reference in space[node].references:
                    if not reference.IsForward and (parent := space.get(reference.NodeId)):
                        parent.references = [r for r in parent.references if r.NodeId != node]
                if value := space[node].attributes.get(ua.AttributeIds.Value):
                    for handle in [*value.datachange_callbacks]:
                        space.delete_datachange_callback(handle)
                del space[node]

    def _variable(
        self,
        path: tuple[str, ...],
        value: object,
        data_type: ua.NodeId,
        kind: int = _IDS.BaseDataVariableType,
    ) -> ua.AddNodesItem:
        is_property = kind == _IDS.PropertyType
        readable = ua.AccessLevel.CurrentRead.mask
        return ua.AddNodesItem(
            ParentNodeId=self.node(*path[:-1]),
            ReferenceTypeId=node_id(_IDS.HasProperty if is_property else _IDS.HasComponent),
            RequestedNewNodeId=self.node(*path),
            # Clients look for the standard's properties in the standard's namespace.
            BrowseName=ua.QualifiedName(path[-1], 0 if is_property else self._namespace),
            NodeClass=ua.NodeClass.Variable,
            NodeAttributes=ua.VariableAttributes(
                DisplayName=ua.LocalizedText(path[-1]),
                Value=ua.Variant(value),
                DataType=data_type,
                ValueRank=ua.ValueRank.Scalar,
                AccessLevel=readable,
                UserAccessLevel=readable,
            ),
            TypeDefinition=node_id(kind),
        )
