//! Each module imports only from the modules that it is allowed to.

use std::fs;
use std::path::Path;

/// Everything may use the plain types at the crate's root, which use no module.
const ALLOWED: [(&str, &[&str]); 8] = [
    ("numeric", &[]),
    ("design", &["numeric"]),
    ("laws", &["numeric"]),
    ("diagnostics", &["numeric", "design", "laws"]),
    ("models", &["numeric", "design", "laws", "diagnostics"]),
    ("engine", &["numeric", "design", "laws", "models"]),
    ("decision", &["numeric"]),
    ("density", &["numeric"]),
];

/// The code under `path`, without its comments and its tests.
fn code(path: &Path) -> String {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap();
        return entries.map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let is_test = path.ends_with("tests.rs") || path.ends_with("testing.rs");
    let lines = text
        .lines()
        .take_while(|&line| !is_test && line != "mod tests {");
    lines
        .filter(|line| !line.trim().starts_with("//"))
        .collect()
}

fn imports(code: &str, module: &str) -> bool {
    code.split("crate::").skip(1).any(|rest| {
        let list = rest
            .strip_prefix('{')
            .and_then(|list| list.split(';').next());
        let mut names = list
            .unwrap_or("")
            .split(|c: char| !c.is_alphanumeric() && c != '_');
        rest.starts_with(module) || names.any(|name| name == module)
    })
}

#[test]
fn imports_run_one_way() {
    assert!(imports("use crate::{laws, Error};", "laws") && imports("crate::laws::Source", "laws"));
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let layer = ALLOWED.iter().find(|layer| layer.0 == name);
        assert!(layer.is_some() || path.is_file(), "{name} has no layer");
        let (code, allowed) = (code(&path), layer.map_or(&[][..], |layer| layer.1));
        for (other, _) in ALLOWED {
            let is_allowed = other == name || allowed.contains(&other);
            assert!(
                is_allowed || !imports(&code, other),
                "{name} imports {other}"
            );
        }
    }
}
