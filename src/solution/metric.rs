//! Named numbers and their units.

/// What a number measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// A pure number.
    None,
    /// A probability or a share.
    Probability,
    /// Cells a slot, which is a share of one link.
    Load,
    /// Slots: the time to send one cell.
    Slots,
    /// Cells.
    Cells,
    /// Packets.
    Packets,
    /// Seconds.
    Seconds,
    /// Cells a second.
    CellsPerSecond,
    /// Events a second.
    PerSecond,
}

impl Unit {
    /// The unit as it is written after a number. Empty for pure numbers.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::None | Self::Probability => "",
            Self::Load => "/slot",
            Self::Slots => "slots",
            Self::Cells => "cells",
            Self::Packets => "packets",
            Self::Seconds => "s",
            Self::CellsPerSecond => "cells/s",
            Self::PerSecond => "/s",
        }
    }
}

/// The description of a metric or a distribution.
#[derive(Debug)]
pub(crate) struct Quantity {
    pub(crate) key: &'static str,
    /// A name of at most 14 columns, for narrow screens.
    pub(crate) label: &'static str,
    pub(crate) unit: Unit,
    /// The distribution on whose chart a target for this metric is drawn.
    pub(crate) chart: Option<&'static str>,
}

/// Declares a constant for each quantity, and a list of them all.
macro_rules! quantities {
    ($list:ident: $($name:ident = $key:literal, $label:literal, $unit:ident $(on $chart:literal)?;)+) => {
        $(pub(crate) const $name: &$crate::solution::Quantity = &$crate::solution::Quantity {
            key: $key,
            label: $label,
            unit: $crate::solution::Unit::$unit,
            chart: [$(Some($chart),)? None][0],
        };)+
        pub(crate) const $list: &[&$crate::solution::Quantity] = &[$($name),+];
    };
}
pub(crate) use quantities;

/// One named number of a [`Solution`](crate::Solution).
#[derive(Clone, Copy, Debug)]
pub struct Metric {
    pub(crate) quantity: &'static Quantity,
    pub(crate) value: Option<f64>,
}

impl Metric {
    /// The name used in JSON and in conditions, such as `call_loss`.
    pub fn key(&self) -> &'static str {
        self.quantity.key
    }

    /// What it measures.
    pub fn unit(&self) -> Unit {
        self.quantity.unit
    }

    /// The value, or `None` where the metric has none, such as the delay of a stream with no cells. Never NaN.
    pub fn value(&self) -> Option<f64> {
        self.value
    }
}
