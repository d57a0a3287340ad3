# 2,546,432 markings; the published sound value of the throughput is 0.3071247593.

petri_net "k" {
  place "card1" { tokens = 5 }
  place "work1" { tokens = 0 }
  place "redo1" { tokens = 0 }
  place "done1" { tokens = 0 }
  place "card2" { tokens = 5 }
  place "work2" { tokens = 0 }
  place "redo2" { tokens = 0 }
  place "done2" { tokens = 0 }
  place "card3" { tokens = 5 }
  place "work3" { tokens = 0 }
  place "redo3" { tokens = 0 }
  place "done3" { tokens = 0 }
  place "card4" { tokens = 5 }
  place "work4" { tokens = 0 }
  place "redo4" { tokens = 0 }
  place "done4" { tokens = 0 }
  transition "fail1" {
    rate   = 0.36
    input  = { work1 = 1 }
    output = { redo1 = 1 }
  }
  transition "back1" {
    rate   = 0.3
    input  = { redo1 = 1 }
    output = { work1 = 1 }
  }
  transition "pass1" {
    rate   = 0.84
    input  = { work1 = 1 }
    output = { done1 = 1 }
  }
  transition "fail2" {
    rate   = 0.42
    input  = { work2 = 1 }
    output = { redo2 = 1 }
  }
  transition "back2" {
    rate   = 0.3
    input  = { redo2 = 1 }
    output = { work2 = 1 }
  }
  transition "pass2" {
    rate   = 0.98
    input  = { work2 = 1 }
    output = { done2 = 1 }
  }
  transition "fail3" {
    rate   = 0.39
    input  = { work3 = 1 }
    output = { redo3 = 1 }
  }
  transition "back3" {
    rate   = 0.3
    input  = { redo3 = 1 }
    output = { work3 = 1 }
  }
  transition "pass3" {
    rate   = 0.91
    input  = { work3 = 1 }
    output = { done3 = 1 }
  }
  transition "fail4" {
    rate   = 0.33
    input  = { work4 = 1 }
    output = { redo4 = 1 }
  }
  transition "back4" {
    rate   = 0.3
    input  = { redo4 = 1 }
    output = { work4 = 1 }
  }
  transition "pass4" {
    rate   = 0.77
    input  = { work4 = 1 }
    output = { done4 = 1 }
  }
  transition "enter" {
    rate   = 1
    input  = { card1 = 1 }
    output = { work1 = 1 }
  }
  transition "split" {
    rate   = 0.4
    input  = { done1 = 1, card2 = 1, card3 = 1 }
    output = { card1 = 1, work2 = 1, work3 = 1 }
  }
  transition "join" {
    rate   = 0.5
    input  = { done2 = 1, done3 = 1, card4 = 1 }
    output = { card2 = 1, card3 = 1, work4 = 1 }
  }
  transition "leave" {
    rate   = 0.9
    input  = { done4 = 1 }
    output = { card4 = 1 }
  }
}
