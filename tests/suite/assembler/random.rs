//! Random units, with the kinds of instruction that the compiler emits and with awkward names.

use fastrand::Rng;
use l3_asm::Mnemonic::{
    Adc, Add, And, Call, Cdq, Cmp, Div, Idiv, Imul, Inc, Jmp, Jne, Lea, Leave, Mov, Movd, Movdqa,
    Movdqu, Movq, Movsx, Movzx, Mul, Neg, Not, Or, Paddd, Pandn, Pcmpgtd, Pmuludq, Pop, Psrad,
    Psubd, Punpckldq, Push, Pxor, Ret, Rol, Sal, Sar, Sbb, Shl, Shld, Shr, Shrd, Stosd, Sub, Test,
    Ud2, Xchg, Xor,
};
use l3_asm::Register::{self, AL, AX, CL, EAX, EBX, ESP, XMM0};
use l3_asm::{
    Binding, Condition, Frame, Instruction, Item, Label, Memory, Operand, Section, SectionId,
    SectionKind, Size, SourceFile, SymbolId, SymbolKind, Symbols, Target, Unit,
};

const FUNCTIONS: [(&str, Binding); 4] = [
    ("eax", Binding::Local),
    ("l3.fault", Binding::Global),
    ("it's", Binding::Protected),
    ("$1 b", Binding::Local),
];
const LABELS: u32 = 60;

pub fn unit(seed: u64) -> Unit {
    let mut symbols = Symbols::default();
    let mut known = FUNCTIONS
        .map(|(name, binding)| symbols.add(name, binding, SymbolKind::Function))
        .to_vec();
    let table = symbols.add("offset", Binding::Local, SymbolKind::Object);
    known.extend([
        table,
        symbols.add("ret", Binding::Global, SymbolKind::Function),
    ]);

    let mut generator = Generator {
        random: Rng::with_seed(seed),
        symbols: known,
    };
    let mut sections: Vec<_> = (0..FUNCTIONS.len())
        .map(|index| generator.function(index))
        .collect();
    let items = vec![
        Item::Define(table),
        Item::Bytes(b"say \"\\\n\xff\0".into()),
        Item::Align {
            bytes: 4,
            max_skip: 3,
        },
        Item::LabelWord(SectionId(1), Label(generator.random.u32(..LABELS))),
        Item::Word(generator.symbol(), -3),
        Item::Bytes((0..=255).collect()),
        Item::Zeros(5),
    ];
    sections.push(Section {
        name: ".rodata".into(),
        kind: SectionKind::Rodata,
        alignment: 4,
        items,
    });
    Unit {
        symbols,
        sections,
        source: Some(SourceFile {
            name: "a \"b\"\n.byte 1.l3".into(),
            directory: "/".into(),
        }),
    }
}

struct Generator {
    random: Rng,
    symbols: Vec<SymbolId>,
}

impl Generator {
    fn function(&mut self, index: usize) -> Section {
        let mut items = vec![Item::Define(self.symbols[index]), Item::Frame(Frame::Start)];
        for label in 0..LABELS {
            if self.random.u8(..8) == 0 {
                items.push(Item::Align {
                    bytes: 16,
                    max_skip: self.random.u32(..16),
                });
            }
            items.extend([Item::Label(Label(label)), Item::Line(self.random.u32(1..4))]);
            items.extend((0..self.random.u8(..8)).map(|_| Item::from(self.instruction())));
            items.push(Item::Frame(self.pick([
                Frame::CfaOffset(8),
                Frame::Saved(EBX, -8),
                Frame::Restored(EBX),
            ])));
            items.push(self.jump_near(label).into());
        }
        items.push(Item::Frame(Frame::End));
        Section {
            name: format!(".text.{}", FUNCTIONS[index].0),
            kind: SectionKind::Text,
            alignment: 16,
            items,
        }
    }

    /// A jump that is close enough to be in and out of short reach by turns.
    fn jump_near(&mut self, label: u32) -> Instruction {
        let near = self
            .random
            .u32(label.saturating_sub(9)..LABELS.min(label + 9));
        let mnemonic = if self.random.bool() {
            Jmp
        } else {
            self.condition().jump()
        };
        let target = Operand::Branch(Target::Label(Label(near)));
        Instruction::new(mnemonic, Size::Dword, [target])
    }

    fn instruction(&mut self) -> Instruction {
        let (size, first) = self.pick([
            (Size::Dword, EAX),
            (Size::Dword, EAX),
            (Size::Byte, AL),
            (Size::Word, AX),
        ]);
        let register = self.register(first);
        let place = self.place(first);
        let long = self.register(EAX);
        let long_place = self.place(EAX);
        let count = self.random.i32(0..32).into();
        let vector = self.register(XMM0);
        let vector_place = self.place(XMM0);
        let binary = self.pick([Mov, Add, Adc, Sub, Sbb, And, Or, Xor, Cmp, Test]);
        let immediate = if size == Size::Dword {
            self.immediate()
        } else {
            self.random.i32(-128..128).into()
        };
        let packed = self.pick([
            Movdqa, Movdqu, Movq, Paddd, Psubd, Pmuludq, Punpckldq, Pandn, Pxor, Pcmpgtd, Psrad,
        ]);
        match self.random.u8(..20) {
            0 | 1 => Instruction::new(binary, size, [register, place]),
            2 => Instruction::new(binary, size, [place, register]),
            3 | 4 => Instruction::new(binary, size, [place, immediate]),
            5 => Instruction::new(
                self.pick([Neg, Not, Inc, Mul, Imul, Div, Idiv]),
                size,
                [place],
            ),
            6 => Instruction::new(
                self.pick([Shl, Sal, Shr, Sar, Rol]),
                size,
                [place, self.pick([count, CL.into()])],
            ),
            7 => Instruction::new(
                self.pick([Shld, Shrd]),
                Size::Dword,
                [long_place, long, self.pick([count, CL.into()])],
            ),
            8 => Instruction::new(
                self.pick([Movzx, Movsx]),
                Size::Byte,
                [long, self.place(AL)],
            ),
            9 => Instruction::new(Lea, Size::Dword, [long, self.memory()]),
            10 => Instruction::new(Imul, Size::Dword, [long, long_place, self.immediate()]),
            11 => Instruction::new(self.condition().set(), size, [self.place(AL)]),
            12 => Instruction::new(self.condition().cmov(), Size::Dword, [long, long_place]),
            13 => Instruction::new(self.pick([Push, Pop, Call, Jmp]), Size::Dword, [long_place]),
            14 => Instruction::new(
                self.pick([Call, Jmp, Jne]),
                Size::Dword,
                [Operand::Branch(self.symbol())],
            ),
            15 => Instruction::new(self.pick([Cdq, Ret, Ud2, Leave, Stosd]), Size::Dword, []),
            16 => Instruction::new(self.pick([Push, Ret]), Size::Dword, [count]),
            17 => Instruction::new(Xchg, size, [register, place]),
            18 => Instruction::new(
                Movd,
                size,
                self.pick([[vector, long_place], [long_place, vector]]),
            ),
            _ => Instruction::new(packed, size, [vector, vector_place]),
        }
    }

    fn pick<T: Copy, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[self.random.usize(..N)]
    }

    fn condition(&mut self) -> Condition {
        use Condition::{Below, BelowEqual, Equal, Less, LessEqual, Overflow, Parity, Sign};
        let condition = self.pick([
            Overflow, Below, Equal, BelowEqual, Sign, Parity, Less, LessEqual,
        ]);
        self.pick([condition, condition.negate()])
    }

    fn symbol(&mut self) -> Target {
        Target::Symbol(self.symbols[self.random.usize(..self.symbols.len())])
    }

    fn number(&mut self) -> i32 {
        self.pick([
            0,
            0,
            1,
            -1,
            127,
            128,
            -128,
            -129,
            255,
            0xffff,
            i32::MAX,
            i32::MIN,
        ])
    }

    fn immediate(&mut self) -> Operand {
        if self.random.u8(..4) == 0 {
            Operand::Address(self.symbol(), self.number())
        } else {
            self.number().into()
        }
    }

    fn register(&mut self, first: Register) -> Operand {
        (first + self.random.u32(..8)).into()
    }

    fn place(&mut self, first: Register) -> Operand {
        if self.random.bool() {
            self.register(first)
        } else {
            self.memory()
        }
    }

    fn memory(&mut self) -> Operand {
        let [base, index] = [self.random.u32(..8), self.random.u32(..8)].map(|number| EAX + number);
        let mut memory = Memory::based(self.pick([base, base, Register::None]), self.number());
        if index != ESP && self.random.bool() {
            memory = memory.indexed(index, self.pick([1, 2, 4, 8]));
        }
        if self.random.u8(..4) == 0 {
            memory.target = Some(self.symbol());
        }
        memory.into()
    }
}
