// Google's own compiler and encoder, and the schemas that the tests of Protobuf share.
import { execFileSync } from 'node:child_process';
import { protobufEncoding } from '../../src/formats/protobuf/encoding.js';
import { parseProto } from '../../src/formats/protobuf/schema.js';
import { folderWith } from './helpers.js';

const ENCODE = `
import json, os, sys, grpc_tools
from grpc_tools import protoc
from google.protobuf import descriptor_pb2, message_factory, text_format
from google.type import latlng_pb2
given = json.load(sys.stdin)
roots = ['.', os.path.join(grpc_tools.__path__[0], '_proto'), latlng_pb2.__file__.rsplit('google', 1)[0]]
assert protoc.main(['protoc', *['-I' + root for root in roots], '--include_imports', '-oset.pb', 'main.proto']) == 0
files = descriptor_pb2.FileDescriptorSet.FromString(open('set.pb', 'rb').read()).file
pool = message_factory.descriptor_pool.DescriptorPool()
for file in files: pool.Add(file)
message_factory.GetMessageClassesForFiles([file.name for file in files], pool)
Message = message_factory.GetMessageClass(pool.FindMessageTypeByName(given['message']))
encode = lambda text: text_format.Parse(text, Message()).SerializePartialToString(deterministic=True).hex()
print(json.dumps([encode(text) for text in given['texts']]))
`;

/** Encodes messages that are given in Protobuf's text format. `imports` has the text of each file by its name. */
export function encodedByGoogle({ proto, message, imports = {} }, texts, skip) {
  const python = process.env.TEST_PYTHON;
  skip(!python && process.env.CI !== 'true', 'this test needs Python 3.11 with venv');
  const cwd = folderWith({ 'main.proto': proto, ...imports });
  const output = execFileSync(python, ['-c', ENCODE], {
    cwd,
    input: JSON.stringify({ message, texts }),
    stdio: 'pipe',
  });
  return JSON.parse(output).map((hex) => Buffer.from(hex, 'hex'));
}

export function encodingOf({ proto, message, imports = {} }) {
  const { schema } = parseProto(
    proto,
    Object.entries(imports).map(([name, text]) => ({ name, text })),
  );
  return protobufEncoding(JSON.parse(JSON.stringify(schema)), message);
}

export const REPORT = {
  message: 'fleet.Report',
  proto: `syntax = "proto3";
    package fleet;
    import "google/protobuf/timestamp.proto";
    import "google/protobuf/duration.proto";
    import "google/protobuf/wrappers.proto";
    import "google/protobuf/struct.proto";
    import "google/type/latlng.proto";
    message Report {
      enum Status { PARKED = 0; MOVING = 1; BROKEN = -1; }
      message Stop { string name = 1; repeated sint32 delays = 2; google.type.LatLng at = 3; }
      string vehicle_id = 1;
      google.protobuf.Timestamp ts = 2;
      google.type.LatLng position = 3;
      float speed = 4;
      Status status = 5;
      optional int32 battery = 6;
      bool full = 7;
      bytes token = 8 [json_name = "secret"];
      repeated double readings = 9;
      repeated int32 loose = 10 [packed = false];
      repeated Stop stops = 11;
      map<string, string> labels = 12;
      map<int64, Stop> by_id = 13;
      oneof driver { string person = 14; Stop depot = 15; }
      google.protobuf.Duration idle = 16;
      google.protobuf.DoubleValue fuel = 17;
      google.protobuf.Struct extra = 18;
      Report towed = 3000;
    }`,
  texts: [
    `vehicle_id: "véh-1" ts { seconds: 1772366402 nanos: 611000000 } position { latitude: 52.5 longitude: 13.4 }
    speed: 13.9 status: BROKEN battery: 0 full: true token: "\\377\\000" readings: [1.5, 2.5] loose: [-1, 7]
    stops { name: "a" delays: [-3, 4] } stops {} stops { name: "c" delays: 5 at { latitude: 1 } }
    labels { key: "k8s.io/zone" value: "b" } labels { key: "__proto__" value: "p" }
    by_id { key: -9007199254740993 value { name: "far" } } person: "Ann" idle { seconds: -1 nanos: -500000000 } fuel {}
    extra { fields { key: "a.b" value { list_value { values { number_value: 1 } values { null_value: NULL_VALUE }
      values { struct_value { fields { key: "on" value { bool_value: false } } } } } } } }
    towed { status: 9 }`,
    '',
    'position { latitude: 1 } speed: 2 depot { name: "north" } labels { key: "k8s.io/zone" value: "c" } readings: 9',
  ],
};
