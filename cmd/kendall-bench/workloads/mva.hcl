# Exact MVA: three classes of 30 jobs, ten stations.

network "n" {
  class "c1" { population = 30 }
  class "c2" { population = 30 }
  class "c3" { population = 30 }
  station "s1" {
    discipline = "ps"
    route      = { s2 = 1 }
    class "c1" { service = exponential(0.02) }
    class "c2" { service = exponential(0.03) }
    class "c3" { service = exponential(0.04) }
  }
  station "s2" {
    discipline = "ps"
    route      = { s3 = 1 }
    class "c1" { service = exponential(0.03) }
    class "c2" { service = exponential(0.05) }
    class "c3" { service = exponential(0.07) }
  }
  station "s3" {
    discipline = "ps"
    route      = { s4 = 1 }
    class "c1" { service = exponential(0.04) }
    class "c2" { service = exponential(0.07) }
    class "c3" { service = exponential(0.03) }
  }
  station "s4" {
    discipline = "ps"
    route      = { s5 = 1 }
    class "c1" { service = exponential(0.05) }
    class "c2" { service = exponential(0.02) }
    class "c3" { service = exponential(0.06) }
  }
  station "s5" {
    discipline = "ps"
    route      = { s6 = 1 }
    class "c1" { service = exponential(0.06) }
    class "c2" { service = exponential(0.04) }
    class "c3" { service = exponential(0.02) }
  }
  station "s6" {
    discipline = "ps"
    route      = { s7 = 1 }
    class "c1" { service = exponential(0.07) }
    class "c2" { service = exponential(0.06) }
    class "c3" { service = exponential(0.05) }
  }
  station "s7" {
    discipline = "ps"
    route      = { s8 = 1 }
    class "c1" { service = exponential(0.01) }
    class "c2" { service = exponential(0.01) }
    class "c3" { service = exponential(0.01) }
  }
  station "s8" {
    discipline = "ps"
    route      = { s9 = 1 }
    class "c1" { service = exponential(0.02) }
    class "c2" { service = exponential(0.03) }
    class "c3" { service = exponential(0.04) }
  }
  station "s9" {
    discipline = "ps"
    route      = { s10 = 1 }
    class "c1" { service = exponential(0.03) }
    class "c2" { service = exponential(0.05) }
    class "c3" { service = exponential(0.07) }
  }
  station "s10" {
    discipline = "ps"
    route      = { s1 = 1 }
    class "c1" { service = exponential(0.04) }
    class "c2" { service = exponential(0.07) }
    class "c3" { service = exponential(0.03) }
  }
}
