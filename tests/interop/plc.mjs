// A PLC on node-opcua: node plc.mjs PORT PKI_FOLDER PASSWORD
// It takes a JSON line to move its valve, and prints one for each write that it is sent.
import { createInterface } from "node:readline";
import opcua from "node-opcua";

const { DataType, MessageSecurityMode, SecurityPolicy, StatusCodes } = opcua;
const [port, folder, password] = process.argv.slice(2);
const say = (news) => console.log(JSON.stringify(news));

const certificates = new opcua.OPCUACertificateManager({
  rootFolder: folder,
  automaticallyAcceptUnknownCertificate: false,
});
const server = new opcua.OPCUAServer({
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  port: Number(port),
  serverCertificateManager: certificates,
  userCertificateManager: certificates,
  securityModes: [MessageSecurityMode.None, MessageSecurityMode.Sign, MessageSecurityMode.SignAndEncrypt],
  securityPolicies: [
    SecurityPolicy.None,
    SecurityPolicy.Basic256Sha256,
    SecurityPolicy.Aes128_Sha256_RsaOaep,
    SecurityPolicy.Aes256_Sha256_RsaPss,
  ],
  userManager: { isValidUser: (user, given) => user === "softsensor" && given === password },
});
await server.initialize();

const space = server.engine.addressSpace;
const namespace = space.registerNamespace("urn:test-plc");

function tag(name, dataType) {
  const organizedBy = space.rootFolder.objects;
  const variable = namespace.addVariable({ organizedBy, nodeId: `s=${name}`, browseName: name, dataType });
  variable.set = (value, status) => variable.setValueFromSource({ dataType, value }, status);
  variable.set(0);
  return variable;
}

const valve = tag("A.valve", DataType.Int16);
const flow = tag("A.flow", DataType.Float);
for (const [name, type] of [
  ["A.estimate", DataType.Float],
  ["A.heartbeat", DataType.Int16],
  ["A.quality", DataType.Byte],
]) {
  tag(name, type).on("value_changed", ({ value }) =>
    say({ topic: name, value: value.value, type: DataType[value.dataType] }),
  );
}

let position = 50;
let scan = 0;
valve.set(position);
setInterval(() => flow.set(16 * position + [3, -2, 1, -3][scan++ % 4]), 200);

await server.start();
say({ topic: "ready", certificate: server.certificateFile, trusted: certificates.trustedFolder });
for await (const line of createInterface({ input: process.stdin })) {
  const order = JSON.parse(line);
  position = order.position;
  valve.set(position, StatusCodes[order.status]);
}
process.exit();
