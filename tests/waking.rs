//! Async readers, woken from another core. The host tests have the cases that need no board.
//! `block_on` polls only when woken, so a lost wake-up is a hang.

#![no_std]
#![no_main]

// Races show only while every emulated core has a real one.
bare_left_right_boot::runner_options!("--cores 2");

#[embedded_test::tests(default_timeout = 300)]
mod tests {
    use bare_left_right::{Bell, History, LeftRight, Table, WaitFree};
    use bare_left_right_boot::{block_on, scope};

    /// Each side publishes just as the other is going to sleep.
    fn play_ping_pong<const SPARES: usize>() {
        const ROUNDS: u64 = 2_000;
        let [ping, pong] = [(); 2].map(|()| LeftRight::<u64, 1, (), SPARES>::new(0));
        let answer =
            |from: &LeftRight<_, 1, (), SPARES>, to: &LeftRight<_, 1, (), SPARES>, lead| {
                let (mut changes, mut writer) = (from.reader().unwrap().follow(), to.lock_writer());
                block_on(async {
                    for round in 1..=ROUNDS {
                        if lead {
                            writer.replace(round);
                        }
                        assert_eq!(*changes.changed().await, round);
                        if !lead {
                            writer.replace(round);
                        }
                    }
                });
            };
        scope(|scope| {
            scope.spawn(|| answer(&ping, &pong, false)).unwrap();
            answer(&pong, &ping, true);
        });
        assert_eq!((ping.version(), pong.version()), (ROUNDS, ROUNDS));
    }

    #[test]
    fn no_wake_up_is_lost_with_two_copies() {
        play_ping_pong::<0>();
    }

    #[test]
    fn no_wake_up_is_lost_with_spares() {
        play_ping_pong::<1>();
    }

    /// Both cores ring the bell on which both tasks wait.
    #[test]
    fn no_wake_up_is_lost_with_a_bell() {
        let (bell, strokes) = (Bell::<2>::new(), [(); 2].map(|()| History::<u64, 1>::new()));
        let play = |side: usize| {
            let (mut theirs, mut ours) =
                (strokes[1 - side].cursor(), strokes[side].writer().unwrap());
            block_on(async {
                for stroke in (side as u64..2_000).step_by(2) {
                    if stroke > 0 {
                        bell.wait_async(|| theirs.has_next()).await.unwrap();
                        assert_eq!(theirs.try_next(), Ok(stroke - 1));
                    }
                    ours.push(stroke);
                    bell.ring();
                }
            });
        };
        scope(|scope| {
            scope.spawn(|| play(1)).unwrap();
            play(0);
        });
    }

    #[test]
    fn the_wakers_leave_a_zeroed_cell_in_bss() {
        static CELL: WaitFree<[u64; 512], 40> = WaitFree::new([0; 512]);
        static TABLE: Table<char, Option<bool>, 64, 4, 2> = Table::new();
        // SAFETY: `layout.x` defines both, and only their addresses are used.
        unsafe extern "C" {
            static __bss_start: u8;
            static __bss_end: u8;
        }
        for address in [(&raw const CELL).cast(), (&raw const TABLE).cast()] {
            assert!((&raw const __bss_start..&raw const __bss_end).contains(&address));
        }
    }
}
