//! Each model's differences, against literal bytes.

use card_core::Transport;
use kyt_proto::Model;
use kyt_proto::command::ReadModel;

use super::Bench;

/// `Z` is a block of zeros. A C26 comes last, and asks for 57600 baud.
const SCRIPTS: &[(&str, &str)] = &[
    (
        "CIM-1000",
        "C13 > 0100 \n C31 0004 > !2003 \n C31 0003 \n R36 01 > 01 00Z 01Z 02Z \n R31 2700 > 2700 Z \n C26 04",
    ),
    (
        "CDC-1000",
        "C13 > 0000 \n C31 0005 > !2003 \n C31 0004 \n C32 03 \n R36 01 > 00Z 01Z 02Z \n R31 1000 > !2003 \n C26 04",
    ),
    (
        "CIP-1000",
        "C13 > 0100 \n C31 0005 \n C32 03 \n R36 01 > 01 00Z 01Z 02Z \n R31 1000 > !2003",
    ),
    (
        "CHM-1800",
        "C13 > 0100 \n C31 0001 > !2003 \n C31 0003 \n C16 > 07 \n R36 01 > 01 00Z 01Z 02Z \n C26 05",
    ),
];

#[test]
fn each_model_names_itself_and_follows_its_manual() {
    for &model in Model::ALL {
        let mut bench = Bench::new(model);
        let name = bench.run(&ReadModel).unwrap();
        assert_eq!(Model::detect(name.as_bytes()), Some(model));

        let script = SCRIPTS.iter().find(|(name, _)| *name == model.name());
        let (_, script) = script.unwrap_or_else(|| panic!("SCRIPTS has none for the {model}"));
        bench.script(&script.replace('Z', &"00".repeat(16)));
        if script.contains("C26") {
            bench.sim.set_baud_rate(57_600).unwrap();
            bench.script("C33");
        }
    }
}
