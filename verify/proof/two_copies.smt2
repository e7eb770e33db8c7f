; A model of `src/protocol/two_copies.rs`, for any number of readers. Each has a slot of its own.
; A step makes one shared access at most. It leads from state `s` to state `t`, and concerns reader `r`.

(declare-sort Id 0)
(declare-datatype Slot ((idle) (names (named Int))))
(declare-datatype Line ((outside) (announcing) (selecting) (holding) (refreshing)))
; `local-of` is the version that the reader last loaded.
(declare-datatype Reader ((reader (line-of Line) (local-of Int) (slot-of Slot))))
(declare-datatype Writer ((between-writes) (scanning (passed (Array Id Bool))) (editing)))
(declare-datatype State ((state (version Int) (writer Writer) (readers (Array Id Reader)))))

(define-fun at ((s State) (r Id) (line Line)) Bool (= (line-of (select (readers s) r)) line))
(define-fun local ((s State) (r Id)) Int (local-of (select (readers s) r)))
(define-fun slot ((s State) (r Id)) Slot (slot-of (select (readers s) r)))
(define-fun with-reader ((s State) (r Id) (line Line) (local Int) (slot Slot)) State
  (state (version s) (writer s) (store (readers s) r (reader line local slot))))
(define-fun with-writer ((s State) (w Writer)) State (state (version s) w (readers s)))
(define-fun copy ((version Int)) Int (mod version 2))

(define-fun initial ((s State)) Bool
  (= s (state 0 between-writes ((as const (Array Id Reader)) (reader outside 0 idle)))))

; The claim: the copy that is being edited is neither visible nor held.
(define-fun safe ((s State)) Bool
  (let ((edited (copy (+ (version s) 1))))
    (=> (= (writer s) editing)
        (and (distinct edited (copy (version s)))
             (forall ((r Id)) (=> (at s r holding) (distinct edited (copy (local s r)))))))))

; The first load is relaxed, so it may give any version so far.
(define-fun reader.peek ((s State) (t State) (r Id)) Bool
  (exists ((seen Int))
    (and (at s r outside) (<= 0 seen (version s))
         (= t (with-reader s r announcing seen (slot s r))))))

(define-fun reader.announce ((s State) (t State) (r Id)) Bool
  (and (at s r announcing) (= t (with-reader s r selecting (local s r) (names (local s r))))))

(define-fun reader.select ((s State) (t State) (r Id)) Bool
  (and (at s r selecting) (= t (with-reader s r holding (version s) (slot s r)))))

(define-fun reader.refresh-load ((s State) (t State) (r Id)) Bool
  (and (at s r holding) (= t (with-reader s r refreshing (version s) (slot s r)))))

(define-fun reader.refresh-store ((s State) (t State) (r Id)) Bool
  (and (at s r refreshing) (= t (with-reader s r holding (local s r) (names (local s r))))))

; This is [free] too, which may follow a forgotten guard.
(define-fun reader.leave ((s State) (t State) (r Id)) Bool
  (and (or (at s r holding) (at s r outside)) (= t (with-reader s r outside (local s r) idle))))

(define-fun reader.forget ((s State) (t State) (r Id)) Bool
  (and (at s r holding) (= t (with-reader s r outside (local s r) (slot s r)))))

(define-fun writer.begin-scan ((s State) (t State) (r Id)) Bool
  (and (= (writer s) between-writes)
       (= t (with-writer s (scanning ((as const (Array Id Bool)) false))))))

; The slots are scanned in any order. A load that makes the writer wait changes nothing.
(define-fun writer.scan ((s State) (t State) (r Id)) Bool
  (and ((_ is scanning) (writer s))
       (or (= (slot s r) idle) (= (slot s r) (names (version s))))
       (= t (with-writer s (scanning (store (passed (writer s)) r true))))))

(define-fun writer.end-scan ((s State) (t State) (r Id)) Bool
  (and ((_ is scanning) (writer s)) (forall ((q Id)) (select (passed (writer s)) q))
       (= t (with-writer s editing))))

; It gives up a scan or an edit.
(define-fun writer.abandon ((s State) (t State) (r Id)) Bool
  (and (distinct (writer s) between-writes) (= t (with-writer s between-writes))))

(define-fun writer.publish ((s State) (t State) (r Id)) Bool
  (and (= (writer s) editing) (= t (state (+ (version s) 1) between-writes (readers s)))))

; Whether the writer can edit the hidden copy without another look at the slot of `r`.
(define-fun is-passed ((s State) (r Id)) Bool
  (or (= (writer s) editing) (and ((_ is scanning) (writer s)) (select (passed (writer s)) r))))

(define-fun invariant ((s State)) Bool
  (forall ((r Id))
    (and
      ; No reader is ahead of the writer.
      (<= (local s r) (version s))
      ; From its announcement on, a reader's slot names a version no later than the one it uses.
      (=> (or (at s r selecting) (at s r holding) (at s r refreshing))
          (and ((_ is names) (slot s r)) (<= (named (slot s r)) (local s r))))
      ; A reader that the scan has passed uses the latest version.
      (=> (and (or (at s r holding) (at s r refreshing)) (is-passed s r))
          (= (local s r) (version s))))))
