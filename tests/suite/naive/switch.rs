//! One output of the switch, with its cells and its waiting packets in the state.

use burstlab::{Case, Switch};

use super::*;
use crate::support::seeded;

/// Past this many waiting packets the dense chain is cut off.
const MOST: usize = 70;

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_joint_law_matches_the_dense_chain(mean_packet in prop_oneof![Just(1.0), 1.0..30.0], room in 1usize..9, load in 0.02..0.49) {
        let new = pmf(&Law::Poisson { mean: load / mean_packet });
        let law = stationary((room + 1) * MOST, |state| {
            let (left, packets) = ((state / MOST).saturating_sub(1), state % MOST);
            let after = |(new, chance): (usize, &f64)| {
                let moving = (packets + new).min(room - left);
                let going_on = pmf(&Law::Binomial { n: moving as u64, p: 1.0 - 1.0 / mean_packet }).into_iter().enumerate();
                going_on.map(|(more, p)| ((left + moving) * MOST + (packets + new - moving + more).min(MOST - 1), chance * p)).collect::<Vec<_>>()
            };
            new.iter().enumerate().flat_map(after).collect()
        });
        let mut model = Switch::new(mean_packet, room as u64);
        let joint = model.joint_law(load).unwrap();
        prop_assert_eq!(joint.len(), room + 1);
        for (got, want) in joint.iter().zip(law.chunks(MOST)) {
            (0..30).filter(|&packets| want[packets] > 1e-18).for_each(|packets| assert_close(got[packets], want[packets], 1e-7));
        }
        model.offered_load = Some(load);
        let solution = Case::new("", model).solve().unwrap();
        assert_law(&solution, "output_queue", &law.chunks(MOST).map(|level| level.iter().sum()).collect::<Vec<_>>(), 1e-20);
        assert_law(&solution, "head_of_line", &(0..MOST).map(|packets| law.iter().skip(packets).step_by(MOST).sum()).collect::<Vec<_>>(), 1e-12);
        assert_close(solution.distribution("output_queue").unwrap().tail()[0], load, 1e-9);
    }
}
