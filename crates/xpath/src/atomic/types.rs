//! The built-in atomic types, and how they derive from each other.

use std::fmt;

macro_rules! atomic_types {
    ($($kind:ident $name:literal < $parent:ident,)*) => {
        /// `Numeric` and `Error` are unions: of the numeric types, and of none.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum AtomicType {
            $($kind,)*
        }

        impl AtomicType {
            pub const ALL: &[Self] = &[$(Self::$kind,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$kind => $name,)*
                }
            }

            fn parent(self) -> Self {
                match self {
                    $(Self::$kind => Self::$parent,)*
                }
            }
        }
    };
}

atomic_types! {
    AnyAtomic "xs:anyAtomicType" < AnyAtomic,
    UntypedAtomic "xs:untypedAtomic" < AnyAtomic,
    String "xs:string" < AnyAtomic,
    NormalizedString "xs:normalizedString" < String,
    Token "xs:token" < NormalizedString,
    Language "xs:language" < Token,
    NmToken "xs:NMTOKEN" < Token,
    Name "xs:Name" < Token,
    NcName "xs:NCName" < Name,
    Id "xs:ID" < NcName,
    IdRef "xs:IDREF" < NcName,
    Entity "xs:ENTITY" < NcName,
    AnyUri "xs:anyURI" < AnyAtomic,
    Boolean "xs:boolean" < AnyAtomic,
    Decimal "xs:decimal" < AnyAtomic,
    Integer "xs:integer" < Decimal,
    NonPositiveInteger "xs:nonPositiveInteger" < Integer,
    NegativeInteger "xs:negativeInteger" < NonPositiveInteger,
    Long "xs:long" < Integer,
    Int "xs:int" < Long,
    Short "xs:short" < Int,
    Byte "xs:byte" < Short,
    NonNegativeInteger "xs:nonNegativeInteger" < Integer,
    UnsignedLong "xs:unsignedLong" < NonNegativeInteger,
    UnsignedInt "xs:unsignedInt" < UnsignedLong,
    UnsignedShort "xs:unsignedShort" < UnsignedInt,
    UnsignedByte "xs:unsignedByte" < UnsignedShort,
    PositiveInteger "xs:positiveInteger" < NonNegativeInteger,
    Float "xs:float" < AnyAtomic,
    Double "xs:double" < AnyAtomic,
    Duration "xs:duration" < AnyAtomic,
    YearMonthDuration "xs:yearMonthDuration" < Duration,
    DayTimeDuration "xs:dayTimeDuration" < Duration,
    DateTime "xs:dateTime" < AnyAtomic,
    DateTimeStamp "xs:dateTimeStamp" < DateTime,
    Date "xs:date" < AnyAtomic,
    Time "xs:time" < AnyAtomic,
    GYearMonth "xs:gYearMonth" < AnyAtomic,
    GYear "xs:gYear" < AnyAtomic,
    GMonthDay "xs:gMonthDay" < AnyAtomic,
    GDay "xs:gDay" < AnyAtomic,
    GMonth "xs:gMonth" < AnyAtomic,
    HexBinary "xs:hexBinary" < AnyAtomic,
    Base64Binary "xs:base64Binary" < AnyAtomic,
    QName "xs:QName" < AnyAtomic,
    Notation "xs:NOTATION" < AnyAtomic,
    Numeric "xs:numeric" < AnyAtomic,
    Error "xs:error" < AnyAtomic,
}

impl AtomicType {
    pub fn from_local_name(local: &str) -> Option<Self> {
        let mut all = Self::ALL.iter().copied();
        all.find(|kind| kind.name().strip_prefix("xs:") == Some(local))
    }

    /// Whether every value of this type is one of `other`.
    pub fn derives_from(self, other: Self) -> bool {
        match (self, other) {
            _ if self == other => true,
            (Self::Error, _) | (_, Self::AnyAtomic) => true,
            (Self::Decimal | Self::Float | Self::Double, Self::Numeric) => true,
            (Self::AnyAtomic, _) => false,
            _ => self.parent().derives_from(other),
        }
    }

    /// The ancestor just below `xs:anyAtomicType`. That of an integer is `xs:decimal`.
    pub fn primitive(self) -> Self {
        match self.parent() {
            Self::AnyAtomic => self,
            parent => parent.primitive(),
        }
    }

    /// Whether values have a year, a month, a day and a time.
    pub(super) fn calendar_parts(self) -> Option<[bool; 4]> {
        Some(match self {
            Self::DateTime | Self::DateTimeStamp => [true, true, true, true],
            Self::Date => [true, true, true, false],
            Self::Time => [false, false, false, true],
            Self::GYearMonth => [true, true, false, false],
            Self::GYear => [true, false, false, false],
            Self::GMonthDay => [false, true, true, false],
            Self::GMonth => [false, true, false, false],
            Self::GDay => [false, false, true, false],
            _ => return None,
        })
    }
}

impl fmt::Display for AtomicType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}
