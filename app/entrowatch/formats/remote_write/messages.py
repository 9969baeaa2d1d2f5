"""The parts of remote write's schema that the protobuf library reads for us."""

from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format

# Text is declared as bytes, so that one label which is not UTF-8 costs only its own series.
_SCHEMA = """
name: "remote_write.proto" syntax: "proto3"
message_type {
  name: "Label"
  field { name: "name" number: 1 type: TYPE_BYTES }
  field { name: "value" number: 2 type: TYPE_BYTES }
}
message_type {
  name: "Labels"
  field { name: "labels" number: 1 label: LABEL_REPEATED type: TYPE_MESSAGE type_name: "Label" }
}
message_type {
  name: "Metadata"
  field { name: "type" number: 1 type: TYPE_INT32 }
  field { name: "family" number: 2 type: TYPE_BYTES }
}
"""

_pool = descriptor_pool.DescriptorPool()
_pool.Add(text_format.Parse(_SCHEMA, descriptor_pb2.FileDescriptorProto()))

Labels: Any = message_factory.GetMessageClass(_pool.FindMessageTypeByName("Labels"))
Metadata: Any = message_factory.GetMessageClass(_pool.FindMessageTypeByName("Metadata"))
