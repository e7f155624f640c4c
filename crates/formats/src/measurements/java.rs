//! Java's object streams, as chapter 6 of the Java Object Serialization Specification gives them.
//! Only data is read: no class is looked up, and arrays stay where they lie.

use crate::limits;
use lineal_signal::{Error, ErrorKind, Result};
use std::borrow::Cow;
use std::rc::Rc;

const MAX_DEPTH: u64 = 64;
const MAX_VALUES: u64 = 1 << 22;
const MAX_ANCESTORS: u64 = 16;
const FIRST_HANDLE: u64 = 0x7e_0000;

const NULL: u8 = 0x70;
const REFERENCE: u8 = 0x71;
const CLASS_DESCRIPTION: u8 = 0x72;
const OBJECT: u8 = 0x73;
const STRING: u8 = 0x74;
const ARRAY: u8 = 0x75;
const CLASS: u8 = 0x76;
const BLOCK: u8 = 0x77;
const END_OF_BLOCKS: u8 = 0x78;
const RESET: u8 = 0x79;
const LONG_BLOCK: u8 = 0x7a;
const LONG_STRING: u8 = 0x7c;
const ENUM: u8 = 0x7e;
/// A class that writes data of its own after its fields, or in their place.
const WRITES_BLOCKS: u8 = 0x01 | 0x08;

struct Class<'a> {
    name: &'a [u8],
    flags: u8,
    /// Each one's type code and name.
    fields: Vec<(u8, &'a [u8])>,
    parent: Option<Rc<Class<'a>>>,
    ancestors: u64,
}

#[derive(Clone, Copy)]
enum Value {
    Nothing,
    Number(f64),
    Node(usize),
}

enum Node<'a> {
    Class(Rc<Class<'a>>),
    Text(&'a [u8]),
    Numbers(u8, &'a [u8]),
    Object {
        class: &'a [u8],
        fields: Vec<(&'a [u8], Value)>,
    },
    /// Unfinished, or of no use here.
    Other,
}

pub(super) struct Stream<'a> {
    rest: &'a [u8],
    nodes: Vec<Node<'a>>,
    /// The node of the first handle.
    handles_from: usize,
    values_read: u64,
}

fn damaged() -> Error {
    Error::invalid("The project is damaged, or of a kind that Lineal does not know.")
        .remedy("In REW, export the impulse response as WAV or the measurement as text.")
}

/// None for an object or an array.
fn width(code: u8) -> Option<u64> {
    match code {
        b'B' | b'Z' => Some(1),
        b'C' | b'S' => Some(2),
        b'F' | b'I' => Some(4),
        b'D' | b'J' => Some(8),
        _ => None,
    }
}

fn whole(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |bits, &byte| (bits << 8) | u64::from(byte))
}

fn number(code: u8, bytes: &[u8]) -> f64 {
    let (bits, spare) = (whole(bytes), 64 - 8 * bytes.len());
    match code {
        b'F' => f32::from_bits(bits as u32).into(),
        b'D' => f64::from_bits(bits),
        _ => ((bits << spare) as i64 >> spare) as f64,
    }
}

impl<'a> Stream<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let mut stream = Self { rest: bytes, nodes: Vec::new(), handles_from: 0, values_read: 0 };
        stream.take(4)?;
        while !stream.rest.is_empty() {
            stream.content(0)?;
        }
        Ok(stream)
    }

    /// In the order in which they were written.
    pub fn objects_of(&'a self, name: &str) -> impl Iterator<Item = Object<'a>> {
        self.nodes.iter().filter_map(move |node| match node {
            Node::Object { class, fields } if *class == name.as_bytes() => {
                Some(Object { nodes: &self.nodes, fields })
            }
            _ => None,
        })
    }

    fn take(&mut self, count: u64) -> Result<&'a [u8]> {
        let parts = usize::try_from(count).ok().and_then(|count| self.rest.split_at_checked(count));
        let (taken, rest) = parts.ok_or_else(|| {
            Error::new(ErrorKind::CutShort, "The project is cut short or damaged.")
                .remedy("Copy or save it again.")
        })?;
        self.rest = rest;
        Ok(taken)
    }

    fn unsigned(&mut self, bytes: u64) -> Result<u64> {
        self.take(bytes).map(whole)
    }

    /// Bytes behind their count.
    fn counted(&mut self, count_bytes: u64) -> Result<&'a [u8]> {
        self.unsigned(count_bytes).and_then(|count| self.take(count))
    }

    fn count_value(&mut self) -> Result<()> {
        self.values_read += 1;
        limits::check(self.values_read, MAX_VALUES, "values")
    }

    /// The handle comes before the content, which may refer to it.
    fn node(&mut self, read: impl FnOnce(&mut Self) -> Result<Node<'a>>) -> Result<Value> {
        let place = self.nodes.len();
        self.nodes.push(Node::Other);
        self.nodes[place] = read(self)?;
        Ok(Value::Node(place))
    }

    fn content(&mut self, depth: u64) -> Result<Value> {
        limits::check(depth, MAX_DEPTH, "levels of nesting")?;
        self.count_value()?;
        let (tag, depth) = (self.take(1)?[0], depth + 1);
        match tag {
            NULL => Ok(Value::Nothing),
            REFERENCE => {
                let handle = self.unsigned(4)?.checked_sub(FIRST_HANDLE).ok_or_else(damaged)?;
                let place = self.handles_from.saturating_add(handle as usize);
                self.nodes.get(place).map(|_| Value::Node(place)).ok_or_else(damaged)
            }
            STRING => self.node(|stream| stream.counted(2).map(Node::Text)),
            LONG_STRING => self.node(|stream| stream.counted(8).map(Node::Text)),
            BLOCK => self.counted(1).map(|_| Value::Nothing),
            LONG_BLOCK => self.counted(4).map(|_| Value::Nothing),
            RESET => {
                self.handles_from = self.nodes.len();
                Ok(Value::Nothing)
            }
            CLASS_DESCRIPTION => self.node(|stream| stream.description(depth)),
            OBJECT | ARRAY | ENUM | CLASS => {
                let class = self.class(depth)?.ok_or_else(damaged)?;
                self.node(|stream| match tag {
                    OBJECT => {
                        let mut fields = Vec::new();
                        stream.fields(&class, depth, &mut fields)?;
                        Ok(Node::Object { class: class.name, fields })
                    }
                    ARRAY => stream.array(&class, depth),
                    ENUM => stream.content(depth).map(|_| Node::Other),
                    _ => Ok(Node::Other),
                })
            }
            _ => Err(damaged()),
        }
    }

    fn class(&mut self, depth: u64) -> Result<Option<Rc<Class<'a>>>> {
        let Value::Node(place) = self.content(depth)? else { return Ok(None) };
        let Node::Class(class) = &self.nodes[place] else { return Err(damaged()) };
        Ok(Some(class.clone()))
    }

    fn skip_blocks(&mut self, depth: u64) -> Result<()> {
        while self.rest.first() != Some(&END_OF_BLOCKS) {
            self.content(depth)?;
        }
        self.take(1).map(drop)
    }

    fn description(&mut self, depth: u64) -> Result<Node<'a>> {
        let name = self.counted(2)?;
        let _version = self.take(8)?;
        let (flags, mut fields) = (self.take(1)?[0], Vec::new());
        for _ in 0..self.unsigned(2)? {
            self.count_value()?;
            let code = self.take(1)?[0];
            fields.push((code, self.counted(2)?));
            if width(code).is_none() {
                self.content(depth)?;
            }
        }
        self.skip_blocks(depth)?;
        let parent = self.class(depth)?;
        let ancestors = parent.as_ref().map_or(0, |parent| parent.ancestors + 1);
        limits::check(ancestors, MAX_ANCESTORS, "classes above one class")?;
        Ok(Node::Class(Rc::new(Class { name, flags, fields, parent, ancestors })))
    }

    fn fields(
        &mut self,
        class: &Class<'a>,
        depth: u64,
        fields: &mut Vec<(&'a [u8], Value)>,
    ) -> Result<()> {
        if let Some(parent) = &class.parent {
            self.fields(parent, depth, fields)?;
        }
        for &(code, name) in &class.fields {
            self.count_value()?;
            let value = match width(code) {
                Some(bytes) => Value::Number(number(code, self.take(bytes)?)),
                None => self.content(depth)?,
            };
            fields.push((name, value));
        }
        if class.flags & WRITES_BLOCKS == 0 { Ok(()) } else { self.skip_blocks(depth) }
    }

    fn array(&mut self, class: &Class, depth: u64) -> Result<Node<'a>> {
        let (code, count) = (*class.name.get(1).ok_or_else(damaged)?, self.unsigned(4)?);
        match width(code) {
            Some(bytes) => Ok(Node::Numbers(code, self.take(count * bytes)?)),
            None => {
                (0..count).try_for_each(|_| self.content(depth).map(drop)).map(|()| Node::Other)
            }
        }
    }
}

/// A field that is absent, null or of another type gives None.
#[derive(Clone, Copy)]
pub(super) struct Object<'a> {
    nodes: &'a [Node<'a>],
    fields: &'a [(&'a [u8], Value)],
}

impl<'a> Object<'a> {
    fn value(self, name: &str) -> Option<Value> {
        self.fields.iter().find(|field| field.0 == name.as_bytes()).map(|field| field.1)
    }

    fn node(self, name: &str) -> Option<&'a Node<'a>> {
        let Value::Node(place) = self.value(name)? else { return None };
        self.nodes.get(place)
    }

    pub fn object(self, name: &str) -> Option<Self> {
        let Node::Object { fields, .. } = self.node(name)? else { return None };
        Some(Self { fields, ..self })
    }

    /// Plain or boxed, and finite. True is 1.
    pub fn number(self, name: &str) -> Option<f64> {
        let value = self.object(name).map_or(self.value(name), |boxed| boxed.value("value"));
        let Value::Number(number) = value? else { return None };
        number.is_finite().then_some(number)
    }

    pub fn text(self, name: &str) -> Option<Cow<'a, str>> {
        let Node::Text(bytes) = self.node(name)? else { return None };
        Some(String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]))
    }

    pub fn numbers(self, name: &str) -> Option<impl ExactSizeIterator<Item = f64> + use<'a>> {
        let &Node::Numbers(code, bytes) = self.node(name)? else { return None };
        Some(bytes.chunks_exact(width(code)? as usize).map(move |one| number(code, one)))
    }
}
