use crate::support::*;

#[test]
fn every_type_and_order_gives_the_model_of_the_text() {
    let (x, y) = sample(50, 19, 2);
    let x: Vec<Vec<f64>> = x.iter().map(|row| row.iter().map(|x| 8.0 * x).collect()).collect();
    let expected = Folder::with(libsvm(&(x.clone(), y.clone()))).fit("");
    type Encode = fn(f64) -> Vec<u8>;
    let types: [(&str, Encode); 5] = [
        ("<f8", |x| x.to_le_bytes().into()),
        (">f8", |x| x.to_be_bytes().into()),
        ("<f4", |x| (x as f32).to_le_bytes().into()),
        ("<i8", |x| (x as i64).to_le_bytes().into()),
        ("|i1", |x| (x as i8).to_le_bytes().into()),
    ];
    for ((descr, encode), by_columns) in types.into_iter().flat_map(|kind| [(kind, false), (kind, true)]) {
        let at = |k: usize| if by_columns { x[k % 50][k / 50] } else { x[k / 19][k % 19] };
        let array = npy(descr, by_columns, "50, 19", (0..950).map(at).flat_map(encode));
        for bytes in [gzip(&array), array] {
            let folder = Folder::with(bytes);
            folder.write("y", npy(descr, false, "50,", y.iter().copied().flat_map(encode)));
            assert_eq!(folder.fit("--labels y"), expected, "{descr} {by_columns}");
            assert_eq!(folder.run("predict model data").ok().out.lines().count(), 50);
        }
    }
}

#[test]
fn labels_may_be_text() {
    let folder = Folder::with(npy("|i1", false, "3,", [1, 2, 3]));
    folder.write(
        "y",
        npy("<U3", false, "3,", "no\0yesyes".chars().flat_map(|letter| u32::from(letter).to_le_bytes())),
    );
    assert_eq!(folder.fit("--labels y -c 100")["classes"], serde_json::json!(["no", "yes"]));
    assert_eq!(folder.run("predict model data --labels y").ok().says("accuracy 100").out, "no\nyes\nyes\n");
    let expected = folder.json("model");
    assert_eq!(folder.write("y", npy("|S3", false, "3,", *b"no\0yesyes")).fit("--labels y -c 100"), expected);
    folder.write("y", npy("|O", false, "3,", *b"\x80\x04")).run("fit data --labels y").fails(1, "astype");
}

#[test]
fn a_bad_array_is_refused_with_its_cause() {
    let doubles = |values: &[f64]| values.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>();
    let good = npy("<f8", false, "2, 2", doubles(&[1.0, 2.0, 3.0, 4.0]));
    let lying = npy("<f8", false, "2, 99999999", [0; 32]);
    let cases = [
        (
            npy("<f8", true, "2, 2", doubles(&[1.0, f64::NAN, 3.0, 4.0])),
            "row 2, column 1: \"NaN\" is not a finite number",
        ),
        (npy("<f8", false, "2, 1, 2", [0; 32]), "3 dimensions"),
        (npy("|O", false, "2, 2", [0; 32]), "type \"|O\""),
        (npy("<f8", false, "4, 1", [0; 32]), "y: the labels are 2 by 1, and the data have 4 rows"),
        (npy("<f8", false, "99999999999, 99999999999", [0; 32]), "header promises"),
        (gzip(&lying), "fewer entries than its header promises"),
        (lying, "header promises 2 by 99999999"),
        (good[..good.len() - 1].to_vec(), "header promises"),
        (good[..40].to_vec(), "header is cut short"),
    ];
    for (bytes, message) in cases {
        Folder::with(bytes)
            .write("y", npy("|u1", false, "2,", [0, 1]))
            .run("fit data --labels y")
            .fails(1, message);
    }
    Folder::with(good).run("fit data").fails(1, "--labels");
}
