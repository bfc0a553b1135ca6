//! The addresses and VLANs in a packet's headers.

use std::net::IpAddr;

use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket};

/// What a filter can ask of a packet. One that is not IP has no addresses.
#[derive(Default)]
pub(super) struct Headers {
    pub(super) source: Option<IpAddr>,
    pub(super) destination: Option<IpAddr>,
    /// From the outer tag in.
    pub(super) vlans: [Option<u16>; 3],
}

// The link types, by their numbers in tcpdump's registry.
const LOOPBACK: [u32; 2] = [0, 108];
const ETHERNET: u32 = 1;
const PPP: [u32; 2] = [9, 50];
const RAW_IP: [u32; 5] = [12, 14, 101, 228, 229];
const CISCO_HDLC: u32 = 104;
const LINUX_COOKED: u32 = 113;
const LINUX_COOKED_2: u32 = 276;

impl Headers {
    /// `None` if the link type is not known.
    pub(super) fn read(link_type: u32, head: &[u8]) -> Option<Self> {
        let typed = |type_at: usize, length: usize| {
            let ether_type = u16::from_be_bytes(*head.get(type_at..)?.first_chunk()?);
            Some(LaxSlicedPacket::from_ether_type(EtherType(ether_type), head.get(length..)?))
        };
        let ip = |length: usize| LaxSlicedPacket::from_ip(head.get(length..)?).ok();
        let packet = match link_type {
            ETHERNET => typed(12, 14),
            LINUX_COOKED => typed(14, 16),
            LINUX_COOKED_2 => typed(0, 20),
            CISCO_HDLC => typed(2, 4),
            _ if RAW_IP.contains(&link_type) => ip(0),
            _ if LOOPBACK.contains(&link_type) => ip(4),
            _ if PPP.contains(&link_type) => ip(if head.starts_with(&[0xff, 3]) { 4 } else { 2 }),
            _ => return None,
        };
        let Some(packet) = packet else { return Some(Self::default()) };
        let (source, destination) = match &packet.net {
            Some(LaxNetSlice::Ipv4(ip)) => Some((ip.header().source().into(), ip.header().destination().into())),
            Some(LaxNetSlice::Ipv6(ip)) => Some((ip.header().source().into(), ip.header().destination().into())),
            _ => None,
        }
        .unzip();
        let tags = packet.vlan_ids();
        Some(Self { source, destination, vlans: std::array::from_fn(|depth| tags.get(depth).map(|tag| tag.value())) })
    }
}
