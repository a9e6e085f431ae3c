<!-- What B3's order entry and market data add to the stock FIX 4.4 dictionary. -->
<fix>
  <fields>
    <field number="39" name="OrdStatus">
      <value enum="5" description="Replaced"/>
      <value enum="Z" description="PreviousFinalState"/>
    </field>
    <field number="59" name="TimeInForce">
      <value enum="A" description="GoodForAuction"/>
    </field>
    <field number="102" name="CxlRejReason">
      <value enum="2013" description="NoOppositeOrder"/>
      <value enum="2019" description="ExpireDateHasPassed"/>
      <value enum="7044" description="AmendOfOrderInOpeningPrice"/>
      <value enum="7045" description="CancelOfOrderInOpeningPrice"/>
      <value enum="7046" description="NotForAuction"/>
    </field>
    <field number="103" name="OrdRejReason">
      <value enum="2013" description="NoOppositeOrder"/>
      <value enum="2019" description="ExpireDateHasPassed"/>
      <value enum="2060" description="SellStopNotBelowLastTrade"/>
      <value enum="2061" description="BuyStopNotAboveLastTrade"/>
      <value enum="7046" description="NotForAuction"/>
    </field>
    <field number="269" name="MDEntryType">
      <value enum="J" description="EmptyBook"/>
      <value enum="c" description="TradingState"/>
    </field>
    <field number="276" name="QuoteCondition">
      <value enum="K" description="Implied"/>
    </field>
    <field number="277" name="TradeCondition">
      <value enum="IM" description="Implied"/>
    </field>
    <field number="279" name="MDUpdateAction">
      <value enum="3" description="DeleteThru"/>
      <value enum="4" description="DeleteFrom"/>
      <value enum="5" description="Overlay"/>
    </field>
    <field number="378" name="ExecRestatementReason">
      <value enum="100" description="CancelOnDisconnect"/>
      <value enum="101" description="CancelOnLogout"/>
      <value enum="102" description="CancelOnDisconnectOrLogout"/>
      <value enum="103" description="SelfTradePrevention"/>
      <value enum="200" description="MarketMakerProtection"/>
    </field>
    <field number="452" name="PartyRole">
      <value enum="36" description="EnteringTrader"/>
      <value enum="54" description="SenderLocation"/>
      <value enum="76" description="DeskID"/>
    </field>
    <field number="969" name="MinPriceIncrement" type="FLOAT"/>
    <field number="980" name="SecurityUpdateAction" type="CHAR"/>
    <field number="1021" name="MDBookType" type="INT">
      <value enum="1" description="TopOfBook"/>
      <value enum="2" description="ByPrice"/>
      <value enum="3" description="ByOrder"/>
    </field>
    <field number="1022" name="MDFeedType" type="STRING"/>
    <field number="1057" name="AggressorIndicator" type="BOOLEAN"/>
    <field number="1115" name="OrderCategory" type="CHAR">
      <value enum="7" description="Implied"/>
    </field>
    <field number="1141" name="NoMDFeedTypes" type="NUMINGROUP"/>
    <field number="5149" name="Memo" type="STRING"/>
    <field number="6032" name="UniqueTradeID" type="STRING"/>
    <field number="9773" name="MMProtectionReset" type="BOOLEAN"/>
    <field number="35001" name="ProtectionPrice" type="PRICE"/>
    <field number="35002" name="CancelOnDisconnectType" type="INT">
      <value enum="0" description="Never"/>
      <value enum="1" description="OnDisconnect"/>
      <value enum="2" description="OnLogout"/>
      <value enum="3" description="OnBoth"/>
    </field>
    <field number="35003" name="CODTimeoutWindow" type="INT"/>
    <field number="35033" name="PossMissingApplMsg" type="BOOLEAN"/>
    <field number="35540" name="ImpliedEventID" type="STRING"/>
  </fields>
</fix>
