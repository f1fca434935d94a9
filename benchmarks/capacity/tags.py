"""The tags of a plant of many loops, and a plain asyncua server for them."""

from asyncua import Server, ua

from benchmarks.rig import endpoint

URI = "urn:capacity"


def tags(loops: int) -> list[str]:
    return [f"{signal}{loop}" for signal in ("valve", "flow") for loop in range(loops)]


async def serve_tags(port: int, uri: str, names: list[str]) -> tuple[Server, list[ua.NodeId]]:
    server = Server()
    await server.init()
    server.set_endpoint(endpoint(port))
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    namespace = await server.register_namespace(uri)
    nodes = [ua.NodeId(name, namespace) for name in names]
    for index, node in enumerate(nodes):
        if index % 50 == 0:  # asyncua adds to a large folder slowly
            folder = await server.nodes.objects.add_folder(namespace, f"folder{index}")
        await folder.add_variable(node, node.Identifier, 0.0)
    await server.start()
    return server, nodes
