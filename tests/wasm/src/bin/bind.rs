//! Writes the JavaScript that loads a module, as `wasm-bindgen --target nodejs` does: `bind MODULE FOLDER`.

fn main() {
    let [_, module, folder] = Vec::from_iter(std::env::args()).try_into().unwrap();
    let mut bindgen = wasm_bindgen_cli_support::Bindgen::new();
    bindgen.input_path(module).nodejs(true).unwrap().generate(folder).unwrap();
}
