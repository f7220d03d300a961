//! What only x86-64 can get wrong: indices have 32 bits and wrap, while addresses have 64.

use crate::support::Folder;

const PRINTING: &str = "void print_int(i : int) foreign
void print_newline() foreign
int abs(i : int) foreign
void show(i : int) { print_int(i); print_newline(); }
";

fn assert_prints(files: &[(&str, &str)], wanted: &str) {
    let folder = Folder::with(files);
    for level in ["-O0", "-O2"] {
        let mut arguments = vec!["run", "--verify", "--target", "x86-64", level];
        arguments.extend(files.iter().map(|&(name, _)| name));
        assert_eq!(folder.l3(&arguments).succeeds(), wanted, "{level}");
    }
}

#[test]
fn an_index_may_be_the_sum_of_terms_that_are_negative_or_wrap() {
    let program = "void main() {
      var a : int*;
      var i, k, sum : int;
      a = alloc(abs(40), int);
      for (i = -20; i < abs(20); i += 1) a[i + 20] = i * i;
      k = abs(2147483647);
      sum = 0;
      for (i = k - 19; i != k + 21; i += 1) sum = sum * 3 + a[i - k + 19];
      show(sum);
      show(a[0 - abs(1) + 1]);
    }";
    let sum = (-20..20).fold(0i32, |sum, i: i32| sum.wrapping_mul(3).wrapping_add(i * i));
    assert_prints(
        &[("a.l3", &format!("{PRINTING}{program}"))],
        &format!("{sum}\n400\n"),
    );
}

/// The array takes 3.6 GB of addresses, but few of its pages are touched.
#[test]
fn an_element_may_lie_more_than_two_gibibytes_into_its_array() {
    let program = "struct triple { x : int; y : int; z : int; };
    void main() {
      var a : triple*;
      var i, sum : int;
      a = alloc(300000000, triple);
      for (i = abs(3); i < 300000000; i += 99999998) a[i].y = i;
      a[299999999].z = 5;
      sum = 0;
      for (i = abs(299999997); i > 0; i -= 199999996) sum += a[i].y;
      show(sum);
      show(a[abs(299999999)].z + a[299999997].y);
    }";
    assert_prints(
        &[("a.l3", &format!("{PRINTING}{program}"))],
        "399999998\n300000002\n",
    );
}

#[test]
fn the_upper_half_of_an_int_from_c_is_ignored() {
    let program = "int dirty_two() foreign
    int call_back(a : int*) foreign
    int at(a : int*, i : int) { return a[i]; }
    void main() {
      var a : int*;
      a = alloc(3, int);
      a[1] = 11; a[2] = 22;
      show(a[dirty_two()]);
      show(call_back(a));
    }";
    let helper = ".globl dirty_two, call_back
    dirty_two: movabsq $0x1234567800000002, %rax
               ret
    call_back: movabsq $0x1234567800000001, %rsi
               jmp at\n";
    assert_prints(
        &[
            ("a.l3", &format!("{PRINTING}{program}")),
            ("helper.s", helper),
        ],
        "22\n11\n",
    );
}

#[test]
fn long_division_by_a_constant_is_exact() {
    let divisors = [3, 7, -10, 1 << 32, 1_000_000_000_039, i64::MAX];
    let dividends = [i64::MAX, -i64::MAX, 123_456_789_012_345_678, -6];
    let mut statements = String::new();
    let mut wanted = String::new();
    for dividend in dividends {
        for divisor in divisors {
            for op in ["/", "%"] {
                statements += &format!("show((zero + ({dividend})) {op} ({divisor})); ");
            }
            wanted += &format!("{}\n{}\n", dividend / divisor, dividend % divisor);
        }
    }
    let program = format!(
        "{{ zero = readint(); {statements} show(0) : none where var zero : int
        ; fun show(x : int) : void = {{ printint(x) : println() }}
        ; fun printint(i : int) : void ; fun println() : void ; fun readint() : int }}"
    );
    let zero = ".globl readint\nreadint: xorq %rax, %rax\nret\n";
    assert_prints(&[("a.prev", &program), ("zero.s", zero)], &(wanted + "0\n"));
}
