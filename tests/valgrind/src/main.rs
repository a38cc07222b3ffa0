fn main() {
    saltspring::check_constant_time();
}
