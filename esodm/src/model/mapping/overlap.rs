//! Compile-time checks on fields that flattening or enum variants bring together.

use super::description::{Adapter, Mapping, Property, Repr, flag, same};

/// Whether two fields share a stored name although they cannot: they are written together, or
/// they belong to different variants and are mapped differently.
pub const fn has_clash(mapping: &Mapping) -> bool {
    let members = mapping.members;
    let mut first = 0;
    while first < members.len() {
        let mut second = first + 1;
        while second < members.len() {
            let (left, right) = (&members[first], &members[second]);
            if clash(left, right, left.flags & right.flags & flag::VARIANT != 0) {
                return true;
            }
            second += 1;
        }
        first += 1;
    }
    false
}

/// Whether a flattened map puts keys beside the declared fields.
pub const fn has_open_keys(mapping: &Mapping) -> bool {
    let mut position = 0;
    while position < mapping.members.len() {
        if is_open(&mapping.members[position]) {
            return true;
        }
        position += 1;
    }
    false
}

/// Whether a member is a flattened map, or flattens one.
pub(crate) const fn is_open(member: &Property) -> bool {
    member.is_group()
        && (!matches!(member.mapping.repr, Repr::Struct) || has_open_keys(member.mapping))
}

const fn clash(left: &Property, right: &Property, alternatives: bool) -> bool {
    if left.is_group() {
        let mut position = 0;
        while position < left.mapping.members.len() {
            if clash(&left.mapping.members[position], right, alternatives) {
                return true;
            }
            position += 1;
        }
        false
    } else if right.is_group() {
        clash(right, left, alternatives)
    } else {
        same(left.name, right.name) && !(alternatives && agree(left.mapping, right.mapping))
    }
}

const fn agree(left: &Mapping, right: &Mapping) -> bool {
    let mut layer = 0;
    while layer < left.parameters.len() {
        if !same(left.parameters[layer], right.parameters[layer]) {
            return false;
        }
        layer += 1;
    }
    let convert_alike = match (left.adapter, right.adapter) {
        (Some(Adapter::Date(left)), Some(Adapter::Date(right))) => same(left.name, right.name),
        (left, right) => left.is_some() == right.is_some(),
    };
    convert_alike
        && same(left.engine_type, right.engine_type)
        && left.depth == right.depth
        && left.searched.is_some() == right.searched.is_some()
        && all_agree(left.members, right.members)
        && all_agree(left.subfields, right.subfields)
}

const fn all_agree(left: &[Property], right: &[Property]) -> bool {
    if left.len() != right.len() {
        return false;
    }
    let mut position = 0;
    while position < left.len() {
        let (left, right) = (&left[position], &right[position]);
        let is_named_alike = same(left.name, right.name) || left.is_group() && right.is_group();
        if !is_named_alike || !agree(left.mapping, right.mapping) {
            return false;
        }
        position += 1;
    }
    true
}
