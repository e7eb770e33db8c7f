; A model of `src/protocol/ring.rs`, for any depth. A step makes one shared access, and leads from
; state `s` to state `t`.
;
; Readers only load, so no read affects another. A value is copied in pieces, in any order, and no
; step depends on what a piece holds. So the model follows one piece of one read, which stands for
; every piece of every reader's reads. A piece holds the number of the push that stored it.

(declare-sort Id 0)
(declare-const depth Int)
(assert (>= depth 1))
; The number of the value that is read.
(declare-const wanted Int)
(assert (>= wanted 0))

(declare-datatype Line ((outside) (copying) (rechecking) (accepted)))
; `piece` is in the place of the wanted value, and `buffer` is the reader's copy of it. `is-stored` says
; that the push in progress has stored that piece of its own value.
(declare-datatype State ((state (count Int) (piece Int) (is-stored Bool) (line Line) (buffer Int))))

(define-fun with-reader ((s State) (line Line) (buffer Int)) State
  (state (count s) (piece s) (is-stored s) line buffer))
(define-fun is-pushed ((s State)) Bool (< wanted (count s)))
(define-fun is-overwritten ((s State)) Bool (> (- (count s) wanted) depth))

(define-fun initial ((s State)) Bool (= s (state 0 (piece s) false outside (buffer s))))

; The claim: the piece of an accepted copy is from the push that the reader wanted.
(define-fun safe ((s State)) Bool (=> (= (line s) accepted) (= (buffer s) wanted)))

; The reader may go on to copy even if this count shows that the value is gone.
(define-fun reader.load-count ((s State) (t State) (r Id)) Bool
  (and (is-pushed s) (= t (with-reader s copying (buffer s)))))

(define-fun reader.copy ((s State) (t State) (r Id)) Bool
  (and (= (line s) copying) (= t (with-reader s rechecking (piece s)))))

(define-fun reader.recheck-accepts ((s State) (t State) (r Id)) Bool
  (and (= (line s) rechecking) (not (is-overwritten s)) (= t (with-reader s accepted (buffer s)))))

(define-fun reader.recheck-refuses ((s State) (t State) (r Id)) Bool
  (and (= (line s) rechecking) (is-overwritten s) (= t (with-reader s outside (buffer s)))))

; Two values share a place if they are a whole number of laps apart. z3 cannot reason about `mod` of an
; unknown, so this spells out the division.
(define-fun lap () Int (+ depth 1))
(define-fun writer.store ((s State) (t State) (r Id)) Bool
  (exists ((laps Int) (remainder Int))
    (and (= (- (count s) wanted) (+ (* laps lap) remainder)) (<= 0 remainder) (< remainder lap)
         (= t (state (count s) (ite (= remainder 0) (count s) (piece s)) true (line s) (buffer s))))))

(define-fun writer.push ((s State) (t State) (r Id)) Bool
  (and (is-stored s) (= t (state (+ (count s) 1) (piece s) false (line s) (buffer s)))))

(define-fun invariant ((s State)) Bool
  (let ((is-kept (and (is-pushed s) (not (is-overwritten s)))))
    (and
      (safe s)
      ; The value is in its place from its store for as long as it is kept.
      (=> (or (and (= (count s) wanted) (is-stored s)) is-kept) (= (piece s) wanted))
      ; A reader copies only a value that was pushed.
      (=> (distinct (line s) outside) (is-pushed s))
      ; While the value is kept, the copy is right.
      (=> (and (= (line s) rechecking) is-kept) (= (buffer s) wanted)))))
