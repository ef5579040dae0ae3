//! Big-endian fields, as nom parsers. nom's own make a call for each field unless the whole program
//! is optimised at link time, which doubles the cost of a loop over AVPs.

use nom::IResult;

#[inline]
fn be_uint<const N: usize>(input: &[u8]) -> IResult<&[u8], u32, ()> {
    let (field, rest) = input.split_first_chunk::<N>().ok_or(nom::Err::Error(()))?;
    let mut word = [0; 4];
    word[4 - N..].copy_from_slice(field);
    Ok((rest, u32::from_be_bytes(word)))
}

#[inline]
pub fn be_u8(input: &[u8]) -> IResult<&[u8], u8, ()> {
    input.split_first().map(|(&byte, rest)| (rest, byte)).ok_or(nom::Err::Error(()))
}

#[inline]
pub fn be_u24(input: &[u8]) -> IResult<&[u8], u32, ()> {
    be_uint::<3>(input)
}

#[inline]
pub fn be_u32(input: &[u8]) -> IResult<&[u8], u32, ()> {
    be_uint::<4>(input)
}
