//! Random units, with the kinds of instruction that the compiler emits and with awkward names.

use fastrand::Rng;
use l3_asm::Mnemonic::{
    Adc, Add, Addsd, And, Call, Cdq, Cdqe, Cmp, Cqo, Cvtsi2sd, Cvttsd2si, Div, Idiv, Imul, Inc,
    Jmp, Jne, Lea, Leave, Mov, Movd, Movdqa, Movdqu, Movq, Movsd, Movsx, Movsxd, Movzx, Mul, Neg,
    Not, Or, Paddd, Paddq, Pandn, Pcmpgtd, Pmuludq, Pop, Psrad, Psubd, Punpckldq, Push, Pxor, Ret,
    Rol, Sal, Sar, Sbb, Shl, Shld, Shr, Shrd, Stosd, Sub, Test, Ucomisd, Ud2, Xchg, Xor,
};
use l3_asm::Register::{self, AL, AX, CL, EAX, EBX, ESP, RAX, RBX, RIP, RSP, XMM0};
use l3_asm::{
    Binding, Condition, Frame, Instruction, Item, Label, Memory, Mode, Operand, Section, SectionId,
    SectionKind, Size, SourceFile, SymbolId, SymbolKind, Symbols, Target, Unit,
};

const FUNCTIONS: [(&str, Binding); 4] = [
    ("eax", Binding::Local),
    ("l3.fault", Binding::Global),
    ("it's", Binding::Protected),
    ("$1 b", Binding::Local),
];
const LABELS: u32 = 60;

pub fn unit(mode: Mode, seed: u64) -> Unit {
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
        mode,
        random: Rng::with_seed(seed),
        symbols: known,
    };
    let mut sections: Vec<_> = (0..FUNCTIONS.len())
        .map(|index| generator.function(index))
        .collect();
    let mut items = vec![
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
    if mode == Mode::Bits64 {
        items.extend([
            Item::Quad(generator.symbol(), -3),
            Item::LabelQuad(SectionId(2), Label(7)),
        ]);
    }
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
    mode: Mode,
    random: Rng,
    symbols: Vec<SymbolId>,
}

impl Generator {
    fn function(&mut self, index: usize) -> Section {
        let mut items = vec![Item::Define(self.symbols[index]), Item::Frame(Frame::Start)];
        let saved = self.by_mode(EBX, RBX);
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
                Frame::Saved(saved, -8),
                Frame::Restored(saved),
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
        if self.mode == Mode::Bits64 && self.random.u8(..5) == 0 {
            return self.long_mode_instruction();
        }
        let (stack_size, widest) = (self.mode.address_size(), self.by_mode(EAX, RAX));
        let (size, first) = self.pick([
            (stack_size, widest),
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
        let immediate = if matches!(size, Size::Dword | Size::Qword) {
            self.immediate()
        } else {
            self.random.i32(-128..128).into()
        };
        let packed = self.pick([
            Movdqa, Movdqu, Movq, Paddd, Psubd, Pmuludq, Punpckldq, Pandn, Pxor, Pcmpgtd, Psrad,
            Paddq, Addsd, Ucomisd, Movsd,
        ]);
        match self.random.u8(..21) {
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
            13 => Instruction::new(
                self.pick([Push, Pop, Call, Jmp]),
                stack_size,
                [self.place(widest)],
            ),
            14 => Instruction::new(
                self.pick([Call, Jmp, Jne]),
                Size::Dword,
                [Operand::Branch(self.symbol())],
            ),
            15 => Instruction::new(self.pick([Cdq, Ret, Ud2, Leave, Stosd]), Size::Implied, []),
            16 => Instruction::new(self.pick([Push, Ret]), stack_size, [count]),
            17 => Instruction::new(Xchg, size, [register, place]),
            18 => Instruction::new(
                Movd,
                size,
                self.pick([[vector, long_place], [long_place, vector]]),
            ),
            19 => Instruction::new(Cvtsi2sd, stack_size, [vector, self.place(widest)]),
            _ => Instruction::new(packed, size, [vector, vector_place]),
        }
    }

    /// One that only x86-64 has.
    fn long_mode_instruction(&mut self) -> Instruction {
        let (register, vector) = (self.register(RAX), self.register(XMM0));
        let constant = Operand::Immediate64(self.random.i64(..) >> self.random.u8(..64));
        match self.random.u8(..7) {
            0 => Instruction::new(Mov, Size::Qword, [register, constant]),
            1 => Instruction::new(Movsxd, Size::Dword, [register, self.place(EAX)]),
            2 => Instruction::new(
                self.pick([Movsx, Movzx]),
                Size::Word,
                [register, self.place(AX)],
            ),
            3 => Instruction::new(self.pick([Cdqe, Cqo]), Size::Qword, []),
            4 => Instruction::new(
                Movq,
                Size::Qword,
                self.pick([[vector, register], [register, vector]]),
            ),
            5 => Instruction::new(Cvttsd2si, Size::Qword, [register, self.place(XMM0)]),
            _ => Instruction::new(
                self.condition().cmov(),
                Size::Qword,
                [register, self.place(RAX)],
            ),
        }
    }

    fn by_mode<T>(&self, i386: T, x86_64: T) -> T {
        match self.mode {
            Mode::Bits32 => i386,
            Mode::Bits64 => x86_64,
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
        let mut number = self.random.u32(..self.by_mode(8, 16));
        // `ah` and its kin cannot stand beside the registers that x86-64 added.
        if first == AL && self.mode == Mode::Bits64 && number >= 4 {
            number += 4;
        }
        (first + number).into()
    }

    fn place(&mut self, first: Register) -> Operand {
        if self.random.bool() {
            self.register(first)
        } else {
            self.memory()
        }
    }

    fn memory(&mut self) -> Operand {
        let (first, count) = self.by_mode((EAX, 8), (RAX, 16));
        let [base, index] = [(); 2].map(|()| first + self.random.u32(..count));
        let mut memory = Memory::based(self.pick([base, base, Register::None]), self.number());
        if self.mode == Mode::Bits64 && self.random.u8(..4) == 0 {
            memory = Memory::based(RIP, memory.displacement % 1000);
        } else if !matches!(index, ESP | RSP) && self.random.bool() {
            memory = memory.indexed(index, self.pick([1, 2, 4, 8]));
        }
        if self.random.u8(..4) == 0 {
            memory.target = Some(self.symbol());
        }
        memory.into()
    }
}
