//! IP addresses and prefixes, by which packets are kept.

use std::net::IpAddr;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::text::clip;

/// An IPv4 or IPv6 address, or a prefix such as `192.0.2.0/24`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prefix {
    address: IpAddr,
    length: u32,
}

/// The bits of `address`, from the top.
fn bits(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => u128::from(address.to_bits()) << 96,
        IpAddr::V6(address) => address.to_bits(),
    }
}

impl FromStr for Prefix {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (address, length) =
            text.trim().split_once('/').map_or((text.trim(), None), |(address, length)| (address, Some(length)));
        let read = || {
            let address: IpAddr = address.trim_matches(['[', ']']).parse().ok()?;
            let most = if address.is_ipv4() { 32 } else { 128 };
            Some(Self {
                address,
                length: length.map_or(Some(most), |length| length.parse().ok().filter(|&length| length <= most))?,
            })
        };
        read().ok_or_else(|| {
            Error::input(format!(
                "`{}` is not an address or a prefix, such as 192.0.2.2, 10.0.0.0/8 or 2001:db8::/32",
                clip(text, 60)
            ))
        })
    }
}

/// Whether `address` is in one of `prefixes`, or there are none.
pub(super) fn admits(prefixes: &[Prefix], address: Option<IpAddr>) -> bool {
    let holds = |prefix: &Prefix, address: IpAddr| {
        prefix.address.is_ipv4() == address.is_ipv4()
            && (bits(prefix.address) ^ bits(address)).leading_zeros() >= prefix.length
    };
    prefixes.is_empty() || address.is_some_and(|address| prefixes.iter().any(|prefix| holds(prefix, address)))
}
