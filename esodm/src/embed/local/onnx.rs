//! Writing a graph as ONNX, the one format that the runtime loads. The numbers are those of `onnx.proto`.

const FLOAT: u64 = 1;
const INT32: u64 = 6;
const INT64: u64 = 7;
const IR_VERSION: u64 = 10;
/// The first with `Attention`.
const OPSET: u64 = 23;

/// A protocol buffer.
#[derive(Default)]
struct Message(Vec<u8>);

impl Message {
    fn varint(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    fn number(mut self, field: u64, number: u64) -> Self {
        self.varint(field << 3);
        self.varint(number);
        self
    }

    fn float(mut self, field: u64, number: f32) -> Self {
        self.varint(field << 3 | 5);
        self.0.extend(number.to_le_bytes());
        self
    }

    fn bytes(mut self, field: u64, bytes: impl AsRef<[u8]>) -> Self {
        self.add(field, bytes.as_ref());
        self
    }

    fn add(&mut self, field: u64, bytes: &[u8]) {
        self.varint(field << 3 | 2);
        self.varint(bytes.len() as u64);
        self.0.extend_from_slice(bytes);
    }
}

pub(super) enum Attribute {
    Integer(&'static str, u64),
    Float(&'static str, f32),
}

/// Each method adds a value to the graph, and gives its name.
#[derive(Default)]
pub(super) struct Graph {
    graph: Message,
    values: usize,
}

impl Graph {
    fn name(&mut self) -> String {
        self.values += 1;
        format!("v{}", self.values)
    }

    /// One row of whole numbers, with one for each token.
    pub(super) fn input(&mut self, name: &str) -> String {
        let (one, tokens) = (
            Message::default().number(1, 1),
            Message::default().bytes(2, "tokens"),
        );
        let shape = Message::default().bytes(1, one.0).bytes(1, tokens.0);
        let tensor = Message::default().number(1, INT32).bytes(2, shape.0);
        let input = Message::default()
            .bytes(1, name)
            .bytes(2, Message::default().bytes(1, tensor.0).0);
        self.graph.add(11, &input.0);
        name.to_owned()
    }

    pub(super) fn floats(&mut self, shape: &[usize], little_endian: &[u8]) -> String {
        self.constant(FLOAT, shape, little_endian)
    }

    pub(super) fn integer(&mut self, value: i64) -> String {
        self.constant(INT64, &[], &value.to_le_bytes())
    }

    fn constant(&mut self, kind: u64, shape: &[usize], data: &[u8]) -> String {
        let name = self.name();
        let tensor = (shape.iter()).fold(Message::default(), |tensor, &size| {
            tensor.number(1, size as u64)
        });
        self.graph
            .add(5, &tensor.number(2, kind).bytes(8, &name).bytes(9, data).0);
        name
    }

    pub(super) fn apply(
        &mut self,
        operator: &str,
        inputs: &[&str],
        attributes: &[Attribute],
    ) -> String {
        let name = self.name();
        let node = inputs
            .iter()
            .fold(Message::default(), |node, input| node.bytes(1, input));
        let mut node = node.bytes(2, &name).bytes(4, operator);
        for attribute in attributes {
            let attribute = match *attribute {
                Attribute::Float(name, value) => Message::default()
                    .bytes(1, name)
                    .float(2, value)
                    .number(20, 1),
                Attribute::Integer(name, value) => Message::default()
                    .bytes(1, name)
                    .number(3, value)
                    .number(20, 2),
            };
            node.add(5, &attribute.0);
        }
        self.graph.add(1, &node.0);
        name
    }

    /// The model whose one output is this value.
    pub(super) fn finish(self, output: &str) -> Vec<u8> {
        let graph = self.graph.bytes(12, Message::default().bytes(1, output).0);
        let opset = Message::default().number(2, OPSET);
        Message::default()
            .number(1, IR_VERSION)
            .bytes(8, opset.0)
            .bytes(7, graph.0)
            .0
    }
}
